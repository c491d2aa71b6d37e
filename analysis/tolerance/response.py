"""One measure as a function of the dimensions that vary."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from trunnion.analysis.algebra.expression import Expr, Kind, Symbol, cos, walk
from trunnion.analysis.algebra.program import Array, Values
from trunnion.analysis.kinematics.schedule import corners
from trunnion.analysis.numerics.reductions import Reduction, reductions_in
from trunnion.analysis.tolerance.reduced import BatchReducer
from trunnion.analysis.tolerance.regions import Confinement, reached
from trunnion.analysis.tolerance.variants import Variants, change


class Response:
    """A measure as a function of sizes (parameters, samples), in the order of `parameters`, at the time `at`.

    A sample that cannot be assembled gives NaN. A reduction needs the sample to assemble through the whole run.
    """

    def __init__(self, expression: Expr, variants: Variants, sizes: Values, at: float = 0.0) -> None:
        self.expression, self.variants, self.at = expression, variants, at
        self._sizes = sizes
        self._reductions: dict[Symbol, BatchReducer] = {}
        requests = reductions_in([expression])
        inner = [e for _, request in requests for e in (request.of, request.trigger) if e]
        leaves = set().union(*(variants.depends_on(e) for e in (expression, *inner)))
        leaves = reached(variants.regions, leaves)
        self.parameters = [leaf for leaf in sizes if leaf in leaves and leaf.kind is Kind.PARAMETER]
        self.regions = Confinement(variants.regions, self.parameters)
        self._uses_loops = any(leaf.kind is Kind.UNKNOWN for leaf in leaves)
        self.uses_mechanism = any(leaf.kind is Kind.COORDINATE for leaf in leaves)
        self._whole_run = bool(requests) and self.uses_mechanism
        for leaf, request in requests:
            followed = [e for e in (request.of, request.trigger) if e]
            nominal = self._settled(np.array([[sizes[leaf]] for leaf in self.parameters]).reshape(-1, 1))[0]
            nominal = {leaf: np.ravel(value)[0] for leaf, value in nominal.items()}
            self._reductions[leaf] = BatchReducer(
                variants, request, nominal, self._breakpoints(request, followed, nominal), self.usable
            )

    def _breakpoints(self, request: Reduction, followed: list[Expr], nominal: Values) -> Array:
        """Collect the corners in time, the nominal reduction's own moment, and a share of the solver's steps."""
        motion = self.variants.motion()
        loads = [load.value for load in motion.mechanism.loads] + [d.motion for d in motion.mechanism.drives]
        moment = self.variants.moment(request)
        kinks = corners([*followed, *loads], nominal, motion.duration)
        slips = motion.slips.breakpoints(motion.with_causes(followed))
        springs = motion.springs.transitions if motion.mechanism.springs else ()
        kinks = np.append(kinks, [transition.times for transition in springs])
        return np.concatenate([kinks, slips, motion.path.times[::3], [moment]]).clip(0, motion.duration)

    def usable(self, times: Array) -> Array:
        """Mark the times when the nominal mechanism is not singular. At the others a variant has no branch to keep."""
        return ~self.variants.motion().singular(times) if self.uses_mechanism else np.ones(len(times), dtype=bool)

    @cached_property
    def linear(self) -> bool:
        """Whether it is a plain weighted sum of its parameters."""
        plain = all(leaf.kind is Kind.PARAMETER for leaf in self.expression.symbols)
        return plain and all(
            node.op in ("constant", "symbol", "add", "sub", "neg")
            or (node.op == "mul" and not all(arg.symbols for arg in node.args))
            or (node.op == "div" and not node.args[1].symbols)
            for node in walk([self.expression])
        )

    @cached_property
    def slow(self) -> bool:
        """Whether it has a search in it for which few samples must do."""
        followed = [self.expression, *(e for _, each in reductions_in([self.expression]) for e in each[1:] if e)]
        return any(node.args[-1].payload.function.slow for node in walk(followed) if node.op == "external")

    @property
    def samples(self) -> tuple[int, int]:
        """How many samples are usual for it, and the most that a rate of rejects may ask for."""
        if self.slow:
            return (200, 10_000) if any(each.evaluations > 1 for each in self._reductions.values()) else (1000, 100_000)
        return (100_000, 100_000_000) if self.batch >= 500 and self.cost < 20_000 else (10_000, 1_000_000)

    @cached_property
    def batch(self) -> int:
        """How many samples to take at once."""
        batches = [self.variants.batch(r.followed) // r.evaluations for r in self._reductions.values()]
        return max(min([self.variants.batch(self.expression), *batches]), 4)

    @cached_property
    def cost(self) -> int:
        """The cost of one sample, in additions."""
        runs = sum(self.variants.cost(r.followed) * r.evaluations for r in self._reductions.values())
        return self.variants.cost(self.expression) + runs

    @property
    def threaded(self) -> bool:
        """Whether threads speed it up. Seating takes so many small steps that they would only fight over the GIL."""
        motion = self.variants.motion() if self.uses_mechanism else None
        return not (motion and (motion.seating or motion.mechanism.springs))

    @cached_property
    def closed_form(self) -> bool:
        """Whether it is a plain formula, or one of positions that have closed forms, with no run to reduce."""
        return not self._reductions and self.variants.closed_form(self.expression)

    def __call__(self, sizes: Array) -> Array:
        pieces = np.array_split(sizes, sizes.shape[1] // (2 * self.batch) + 1, axis=1)
        found = [self.over(piece, np.array([self.at]), self._nominal_at)[:, 0] for piece in pieces]
        return found[0] if len(found) == 1 else np.concatenate(found)

    @cached_property
    def _nominal_at(self) -> tuple[Array, Array] | None:
        return self.variants.nominal(np.array([self.at])) if self.uses_mechanism and self.expression.moves else None

    def over(self, sizes: Array, times: Array, nominal: tuple[Array, Array] | None = None) -> Array:
        """Evaluate (samples, times) at `times` (times,) or (samples, times). `nominal` saves finding the branches."""
        values, failed = self._settled(sizes)
        columns = {leaf: value[:, None] if np.ndim(value) else value for leaf, value in values.items()}
        found = self.variants.values(self.expression, columns, times, nominal)
        found = np.broadcast_to(found, (sizes.shape[1], times.shape[-1]))
        return np.where(failed[:, None], np.nan, found) if failed.any() else found

    def _settled(self, sizes: Array, moments: dict[Symbol, Array] | None = None) -> tuple[dict[Symbol, Any], Array]:
        """Evaluate every symbol that does not move, and mark the samples that fail to assemble on the way."""
        values: dict[Symbol, Any] = {**self._sizes, **dict(zip(self.parameters, sizes, strict=True))}
        failed = np.zeros(sizes.shape[1], dtype=bool)
        if self._uses_loops and self.variants.loops:
            values |= self.variants.loops.solve(values)
        if self._whole_run and self._reductions:
            columns = {leaf: np.reshape(value, (-1, 1)) for leaf, value in values.items()}
            probe = self.variants.motion().mechanism.moving[0].rotation
            failed |= np.isnan(self.variants.values(probe, columns, self.tight_times)).any(axis=1)
        for leaf, reduced in self._reductions.items():
            values[leaf], moment = reduced(values, sizes.shape[1])
            if moments is not None:
                moments[leaf] = moment
        return values, failed

    @property
    def tight_times(self) -> Array:
        """When a variant is likeliest to lock: wherever a two-link group is nearest to its dead centre."""
        return self.variants.motion().tight_times

    def derivatives(self, sizes: Array, times: Array | None = None, of: Sequence[Expr] = ()) -> Array:
        """Differentiate exactly at one set of sizes, as each parameter rises and as it falls: (2, parameters, times).

        The two differ only on a kink. With `of`, those expressions' derivatives follow along the last axis instead.
        """
        count = len(self.parameters)
        moments: dict[Symbol, Array] = {}
        values = {leaf: np.ravel(value)[0] for leaf, value in self._settled(sizes[:, None], moments)[0].items()}
        directions = np.hstack([np.eye(count), -np.eye(count)])[..., None]
        values |= dict.fromkeys(map(change, self._sizes), 0.0)
        values |= zip(map(change, self.parameters), directions, strict=True)
        if self._uses_loops:
            values |= self.variants.unknown_changes(values)
        for leaf, reduced in self._reductions.items():
            values[change(leaf)] = reduced.derivatives(values, float(moments[leaf][0]))[:, None]
        times = np.array([self.at]) if times is None else times
        found = np.hstack(
            [self.variants.derivatives(e, values, times) + 0 * directions[0] for e in of or [self.expression]]
        )
        return np.array([found[:count], -found[count:]])

    @cached_property
    def divisors(self) -> list[Response]:
        """What its own formula divides by. Where one of these is zero, the measure has a pole."""
        found = [
            cos(node.args[0]) if node.op == "tan" else node.args[node.op == "div"]
            for node in walk([self.expression])
            if node.op in ("div", "tan") or (node.op == "pow" and not node.args[1].symbols and node.args[1].payload < 0)
        ]
        return [Response(e, self.variants, self._sizes, self.at) for e in dict.fromkeys(found) if e.symbols]

    def hints(self, sizes: Array) -> Array:
        """Find directions (parameters, k) in which a root, a loop or a dyad comes nearer to having no solution."""
        nodes = walk([self.expression])
        guards = [node.args[-1] for node in nodes if node.op in ("sqrt", "asin", "acos", "log", "div")]
        guards += [node for node in nodes if node.op == "symbol" and node.payload.kind is Kind.UNKNOWN]
        found = [self.derivatives(sizes, of=[self.expression, *guards])[0]]
        if self.uses_mechanism and (sides := [dyad.side for dyad in self.variants.motion().positions.plan.dyads]):
            found.append(self.derivatives(sizes, self.tight_times if self._whole_run else None, sides)[0])
        return np.unique(np.sign(np.nan_to_num(np.hstack(found))), axis=1)
