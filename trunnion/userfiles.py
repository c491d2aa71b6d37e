"""A user's file as bytes of bounded size, and those bytes as text."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from trunnion.analysis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int, if_larger: str) -> bytes:
    """An ordinary file of up to `most` bytes; a pipe or a device might never end. `if_larger` is the remedy."""
    if re.search(r"[\x00-\x1f]", str(path)) and not _exists(path):
        raise InputError("its path holds a control character", r"Write / for each \ in a path.")
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"this is {kind}", "Give the path of a saved file.")
        with path.open("rb") as stream:
            data = stream.read(most + 1)
    except OSError as error:
        remedy = "Check its permissions." if isinstance(error, PermissionError) else "Check the path."
        raise InputError(f"cannot open it: {error.strerror}", remedy) from None
    if len(data) > most:
        raise InputError(f"it is over {most / 1e6:g} MB", if_larger)
    return data


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def decoded(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with a line feed for each line's end; and the name of its code page, where that had to be guessed."""
    guess = ""
    if encoding := encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None) or _utf16(data):
        try:
            text = data.decode(encoding)
        except LookupError:
            raise InputError(f"there is no encoding '{encoding}'", "Name one such as utf-8, gbk or cp1252.") from None
        except ValueError:
            raise InputError(f"it is not valid {encoding} text", "Save it again as UTF-8.") from None
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            codec, guess = ("gb18030", "GBK") if _chinese(data) else ("cp1252", "Windows-1252")
            text = data.decode(codec, errors="replace")
    # Line ends that were converted twice are \r\r\n.
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _utf16(data: bytes) -> str | None:
    """With no byte-order mark, digits and separators still leave every other byte zero."""
    even, odd = data[::2].count(0), data[1::2].count(0)
    return None if max(even, odd) <= len(data) / 10 else "utf-16-le" if odd > even else "utf-16-be"


def _chinese(data: bytes) -> bool:
    """Western text can be valid GBK too, but `µm` then gives a rare character, and `Größe` one inside a word."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return False
    runs = re.findall(r"([A-Za-z]?)([^\x00-\x7f]+)([a-z]?)", text)
    likely = sum(
        len(run.encode("gb2312", errors="ignore")) // 2
        for before, run, after in runs
        if len(run) > 1 or not (before and after)
    )
    return likely > sum(len(run) for _, run, _ in runs) / 2
