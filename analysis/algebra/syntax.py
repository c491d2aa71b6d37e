"""A recursive-descent parser of formulas. It makes a tree, and gives the names no meaning yet."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container
from dataclasses import dataclass

from trunnion.analysis.errors import InputError
from trunnion.analysis.notation.typography import LOOKALIKES
from trunnion.analysis.notation.units import COMMON_UNITS, Unit, parse_unit, unit_words

MAX_LENGTH = 10_000
MAX_NESTING = 50

_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)?")
_PER_DEGREE = re.compile(r"1?/(K|(?:°|deg)[CF])\b")
_OPERATORS = LOOKALIKES | str.maketrans("×÷", "*/")


@dataclass(frozen=True)
class Literal:
    value: float
    unit: Unit | None


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Call:
    function: str
    args: tuple[Node, ...]


@dataclass(frozen=True)
class OperatorChain:
    """Operands joined left to right by operators of one rank: `+ -`, `* /`, or a single `^`."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


Node = Literal | Name | Call | OperatorChain


def parse(text: str, names: Container[str] = ()) -> Node:
    """Parse a formula. `names` are those that the design defines, which a compound unit may not contain."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters", f"Split it into parts of at most {MAX_LENGTH:,}.")
    return _Parser(text.translate(_OPERATORS), names).formula()


def operands(node: Node) -> tuple[Node, ...]:
    if isinstance(node, OperatorChain):
        return (node.first, *(operand for _, operand in node.rest))
    return node.args if isinstance(node, Call) else ()


def leaves(node: Node) -> list[Literal | Name]:
    """List every number and name that stands as an operand or an argument."""
    if isinstance(node, Literal | Name):
        return [node]
    return [leaf for part in operands(node) for leaf in leaves(part)]


class _Parser:
    def __init__(self, text: str, names: Container[str]) -> None:
        self.text = text
        self.names = names
        self.at = 0
        self.depth = 0

    def formula(self) -> Node:
        node = self.sum()
        if self.peek():
            raise self.unexpected("an operator")
        return node

    def sum(self) -> Node:
        return self.chain(lambda: self.chain(self.signed, "*", "/", "·"), "+", "-")

    def chain(self, operand: Callable[[], Node], *operators: str) -> Node:
        first, rest = operand(), []
        while operator := self.take(*operators):
            rest.append((operator.replace("·", "*"), operand()))
        return OperatorChain(first, tuple(rest)) if rest else first

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the formula nests more than {MAX_NESTING} deep", "Name some of its parts.")
        if sign := self.take("+", "-"):
            node = self.signed()
            if sign == "-" and isinstance(node, Literal) and node.unit and node.unit.zero:
                node = Literal(-node.value, node.unit)
            elif sign == "-":
                node = Call("-", (node,))
        else:
            node = self.operand()
            if self.take("^", "**"):
                node = OperatorChain(node, (("^", self.signed()),))
        self.depth -= 1
        return node

    def operand(self) -> Node:
        if self.take("("):
            node = self.sum()
            self.expect(")")
            return node
        if digits := self.match(_NUMBER):
            if not math.isfinite(float(digits)):
                raise InputError(f"{digits} is too large a number", "Check its exponent.")
            return Literal(float(digits), self.unit(digits))
        name = self.match(_NAME)
        if not name:
            raise self.unexpected("a number or a name")
        if not self.take("("):
            return Name(name)
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.expect(")")
        return Call(name, tuple(args))

    def unit(self, digits: str) -> Unit | None:
        self.peek()
        if (per := _PER_DEGREE.match(self.text, self.at)) and per[1] not in self.names:
            self.at = per.end()
            return parse_unit(f"1/{per[1]}")
        words, end = unit_words(self.text, self.at)
        if not words:
            return None
        text, self.at = self.text[self.at : end], end
        defined = [name for name, _ in words if name == "t" or name in self.names]
        if words[0][0] in defined and words[0][0] not in COMMON_UNITS:
            raise InputError(f"'{digits} {text}' has a name where a unit belongs", f"Write '{digits} * {text}'.")
        if defined and len(words) > 1:
            spaced = re.sub(rf"([*/·])(?=\(?{re.escape(defined[-1])}\b)", r" \1 ", text)
            spaced = f"{digits} {spaced}" if spaced != text else f"{digits} * {text}"
            meaning = "the time" if defined[-1] == "t" else "a name in this design"
            raise InputError(
                f"the unit '{text}' contains '{defined[-1]}', which is also {meaning}",
                f"If you mean {meaning}, write '{spaced}'. If you mean the unit, "
                + ("write 'tonne'." if defined[-1] == "t" else f"give '{defined[-1]}' another name."),
            )
        return parse_unit(text)

    def peek(self) -> str:
        while self.text[self.at : self.at + 1].isspace():
            self.at += 1
        return self.text[self.at : self.at + 1]

    def take(self, *tokens: str) -> str:
        self.peek()
        token = next((token for token in tokens if self.text.startswith(token, self.at)), "")
        self.at += len(token)
        return token

    def match(self, pattern: re.Pattern[str]) -> str:
        self.peek()
        found = pattern.match(self.text, self.at)
        self.at = found.end() if found else self.at
        return found[0] if found else ""

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(f"'{token}'")

    def unexpected(self, wanted: str) -> InputError:
        rest = self.text[self.at :]
        shown = self.text if len(self.text) <= 80 else f"...{self.text[max(self.at - 30, 0) : self.at + 30]}..."
        found = f"'{rest[:12]}' stands" if rest else "it ends"
        if re.match(r",\d|'?\d{3}\b", rest):
            remedy = "Write decimals with a point, and thousands with no separator."
        elif rest[:1].isalnum():
            remedy = "Put * between factors, and write a unit without spaces straight after its number: 5 N*m * ratio."
        else:
            remedy = "A formula is made of numbers, units, names, functions, + - * / ^ and brackets."
        return InputError(f"cannot read '{shown}': {found} where {wanted} belongs", remedy)
