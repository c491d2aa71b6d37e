"""How much a report may hold. What does not fit is thinned or left out, and the page says so."""

from __future__ import annotations

from dataclasses import astuple, dataclass

MOST_BYTES = 15_000_000


@dataclass(frozen=True)
class Budget:
    """The plot library takes about 5 MB, and these about 9 MB more when all are spent."""

    triangles: int = 100_000
    poses: int = 30_000
    """Frames times moving bodies."""
    points: int = 120_000
    """In all plots together."""
    plots: int = 200
    series: int = 400
    """In one plot."""
    listings: int = 400
    rows: int = 500
    """In one table or list."""
    columns: int = 200
    characters: int = 20_000
    """In one piece of text."""

    def halved(self) -> Budget:
        return Budget(*(max(limit // 2, 8) for limit in astuple(self)))

    def clipped(self, text: str) -> str:
        return text if len(text) <= self.characters else f"{text[: self.characters]}… (cut short)"
