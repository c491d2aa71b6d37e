"""The fits that features or the temperature set: whether each joint stays free, and each pattern assembles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

from trunnion.analysis.algebra.expression import ZERO, Expr, call, total
from trunnion.analysis.algebra.terms import Term
from trunnion.analysis.errors import listed
from trunnion.analysis.notation.units import LENGTH, parse_unit
from trunnion.analysis.tolerance.floating import tightest
from trunnion.model.patterns import Pattern
from trunnion.model.solids import millimetres
from trunnion.model.solution import Solution
from trunnion.results.findings import Basis, Check, Figure, Findings
from trunnion.sections import Options
from trunnion.variation.checks import by_rate, ppm
from trunnion.variation.settings import LabelledSubject
from trunnion.verdicts.limits import size_at_least

_ROUNDING = 1e-9
"""In metres."""


def run(solution: Solution, options: Options) -> Findings:
    topology, findings = solution.model.topology, Findings()
    for name, sizes in topology.joint_sizes.items():
        if sizes.room is not None:
            findings.absorb(_of_joint(solution, name, sizes.room, sizes.signed_gap))
    for pattern in topology.patterns:
        findings.absorb(_of_pattern(solution, pattern, sampled=not options.judging))
    findings.figures = {name: each for name, each in findings.figures.items() if name not in solution.design.measures}
    findings.bases = {check.name: Basis(varied=True) for check in findings.checks}
    findings.warnings += _misaligned(solution)
    return findings


def _leaning(solution: Solution, name: str, *, stated: bool) -> Expr:
    """What the tilts of a joint's features take from its clearance, if the other joints keep it from tilting."""
    topology = solution.model.topology
    bodies = topology.joint(name).bodies if name in topology.held_square else ()
    return total(topology.features.lean(body.name, name, stated=stated) for body in bodies)


def _of_joint(solution: Solution, name: str, room: Expr, gap: Expr) -> Findings:
    leaning, called = _leaning(solution, name, stated=True), f"joint '{name}' stays free"
    check = size_at_least(solution, called, Term(room - leaning, LENGTH), ZERO, _ROUNDING)
    what = "its radial clearance" + ", less what its tilts take" * (leaning is not ZERO)
    remedy = (
        "" if check.passed else ". Open the fit" + ", or match its materials" * bool(solution.model.topology.growth)
    )
    return Findings(
        figures={f"clearance_{name}": Figure(millimetres(solution.model.parameters.value(gap)), "mm")},
        checks=[replace(check, detail=f"{what}: {check.detail}{remedy}")],
    )


def _misaligned(solution: Solution) -> Iterator[str]:
    topology, extremes = solution.model.topology, solution.model.parameters.extremes
    floating = {joint.name for each in topology.patterns for joint in each.joints}  # whose zones hold their whole axes
    for name in sorted((topology.held_square - floating) & topology.joint_sizes.keys()):
        sizes, leaning = topology.joint_sizes[name], _leaning(solution, name, stated=False)
        judged = sizes.room is not None and leaning is _leaning(solution, name, stated=True)
        if leaning is not ZERO and not judged and (short := -extremes(sizes.signed_gap - leaning)[0]) > _ROUNDING:
            yield (
                f"The zones at '{name}' let its axis tilt by {1e3 * short:.3g} mm more at each end than its clearance"
                " takes up. Its other joints hold it square, so the parts must bend by that, or bind."
            )


def _of_pattern(solution: Solution, pattern: Pattern, *, sampled: bool) -> Findings:
    variation, (fixed, floating), least = solution.variation, pattern.bodies, partial(call, "min")
    name, pins = (
        f"'{floating}' assembles on '{fixed}'",
        [(which, side) for which, own in pattern.margins.items() for side in own],
    )
    sides = [side for _, side in pins]
    subject = variation.subject(reduce(least, sides))
    working = {str(leaf.name): size for leaf, size in solution.model.parameters.sizes.items()}
    variables = [
        v if variation.varies else replace(v, low=working[v.name], high=working[v.name]) for v in subject.variables
    ]
    index, margin, at = tightest(sides, variables, subject.response.regions)
    sizes, which = {each.name: float(size) for each, size in zip(variables, at, strict=True)}, pins[index][0]
    passed = margin >= -_ROUNDING
    keep, left = "keep" if which[1:] else "keeps", millimetres(round(margin, 9) + 0.0)
    detail = f"at worst, {listed(list(which))} {keep} {left:.6g} mm of radial clearance"
    if not passed:
        used = {str(leaf.name) for leaf in sides[index].symbols}
        at_worst = variation.listed({n: size for n, size in sizes.items() if n in used})
        detail += f", with {at_worst}" * bool(used) + ". Open the holes, or narrow the zones"
    findings = Findings(checks=[Check(name, passed, detail, 1e3 * margin, unit="mm", sizes=sizes)])
    rate = variation.settings.rate
    if variation.varies and variables and (sampled or (rate is not None and not passed)):
        room = reduce(least, (each + 1e-4 * own.gap for each, own in zip(pattern.left, pattern.sizes, strict=True)))
        placed = variation.subject(room, low=-_ROUNDING)
        if found := variation.settings.sample(name, placed):
            findings.figures[f"assembly_chance_{floating}"] = Figure(100 * (1 - found.rejects / found.samples), "%")
            low, high = (ppm(1e6 * each) for each in found.interval)
            findings.notes.append(
                f"Of {found.samples:,} samples, '{floating}' does not assemble on '{fixed}' in {found.rejects:,}, which"
                f" is {low} to {high} ppm at 95 %. They include sizes that are outside their limits."
            )
        if rate is not None and not passed:
            named = LabelledSubject(name=name, subject=placed, unit=parse_unit("mm"), units=variation.units)
            findings.checks = [replace(by_rate(named, found, rate), name=name)]
    return findings
