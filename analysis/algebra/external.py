"""A compiled function of several results as operations of the graph, for a search that no formula can state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from trunnion.analysis.algebra.expression import Expr


class External(Protocol):
    """Its first `moving` operands may move. Any more are sizes, which are numbers by the time that it is on a tape."""

    moving: ClassVar[int]
    slow: ClassVar[bool]
    """Whether a sample costs so much, or is so rough, that a search must make do with few and long steps."""

    @property
    def results(self) -> int: ...

    @property
    def address(self) -> int:
        """Of its compiled form, which takes those operands, its `data`, and room for its results."""

    def data(self, sizes: Sequence[float]) -> NDArray[Any]: ...

    def __call__(self, *operands: Any) -> NDArray[Any]:
        """Its results (..., results) for a batch."""

    def derivative(self, index: int, operands: Sequence[Expr], changes: Sequence[Expr]) -> Expr:
        """The change of one result for these changes of the operands."""


class ExternalOutput(NamedTuple):
    """The last operand of the operation `external`."""

    function: External
    place: int


def external_result(*operands: Any) -> Any:
    function, place = operands[-1]
    return function(*operands[:-1])[..., place].copy()
