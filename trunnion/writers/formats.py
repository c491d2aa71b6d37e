"""The formats that are written only on request."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from trunnion.analysis.errors import InputError, suggestion

CAD = ("glb", "3mf", "dxf")
PICTURES = ("png", "gif")
WORKBOOK = ("xlsx",)
ALL = (*CAD, *PICTURES, *WORKBOOK)
_WITH_THE_PARTS = ("step", "stl")


def chosen_formats(export: str | Iterable[str], offered: Sequence[str] = ALL) -> list[str]:
    """The formats named, in lower case and once each. Raises InputError for one that is not `offered`."""
    words = export.replace(",", " ").split() if isinstance(export, str) else map(str, export)
    formats = list(dict.fromkeys(word.lower() for word in words))
    if set(CAD) <= set(offered):
        formats = [word for word in formats if word not in _WITH_THE_PARTS]
    for word in formats:
        if word in offered:
            continue
        if word in (*ALL, *_WITH_THE_PARTS):
            raise InputError(f"this command cannot export {word}", f"It offers {', '.join(offered)}.", key="--export")
        raise InputError(f"there is no format '{word}'", suggestion(word, offered), key="--export")
    return formats
