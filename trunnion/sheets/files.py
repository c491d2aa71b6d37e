"""Opening a table's file by what it holds, whatever its name says."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from trunnion.analysis.errors import InputError
from trunnion.sheets.delimited import read_delimited
from trunnion.sheets.grid import SMALLER, Grid
from trunnion.sheets.numerals import looks_numeric
from trunnion.userfiles import read_bytes

MAX_BYTES = 30_000_000


def read_grids(path: Path, *, encoding: str | None = None) -> list[Grid]:
    """The worksheets of an XLSX file, or the one table of a CSV or TSV file."""
    data = read_bytes(path, MAX_BYTES, SMALLER)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls workbook, or has a password", "Save it as .xlsx or CSV, with no password.")
    if data.startswith(b"PK\x03\x04"):
        from trunnion.sheets.workbook import read_workbook

        return read_workbook(data)
    return [read_delimited(data, encoding)]


def read_numbers(path: Path) -> Grid:
    """A file's one table of numbers. Hidden worksheets, and those with numbers in one row at most, are passed over."""
    grids = [grid for grid in read_grids(path) if grid.rows and not grid.hidden]
    if not grids:
        raise InputError("it is empty", "Put the numbers in it, under headings.")
    if len(grids) == 1:
        return grids[0]
    tables = [grid for grid in grids if sum(any(map(looks_numeric, row.values())) for row in grid.rows.values()) > 1]
    if len(tables) != 1:
        names = ", ".join(f"'{grid.name}'" for grid in tables or grids)
        raise InputError(f"it has several worksheets: {names}", "Hide all but one, or save that one as CSV.")
    return replace(
        tables[0], notes=(f"Worksheet '{tables[0].name}' of {path.name} was read; the others hold no table.",)
    )
