"""Whether a motion's play can be had to first order."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from trunnion.analysis.algebra.expression import ZERO
from trunnion.analysis.errors import TrunnionError
from trunnion.analysis.kinematics.clearance_bounds import dead_centre_nearness
from trunnion.analysis.kinematics.diagnosis import binding_clearances
from trunnion.model.choices import PlayMethod
from trunnion.model.play import FIRST_ORDER

if TYPE_CHECKING:
    from trunnion.model.solution import Solution

_FAR = 0.7
"""Of the way to a dead centre: tolerances that take up more than this could bring any clearance near it."""


def nearness(solution: Solution, slack: Mapping[str, float]) -> float:
    """The greatest `dead_centre_nearness` through the motion, with the joints loose by so much."""
    topology = solution.model.topology
    joints = {topology.joint(name): size for name, size in slack.items() if name in topology.joint_sizes}
    share = dead_centre_nearness(solution.model.mechanism, joints) if joints else ZERO
    times = np.union1d(solution.centred.breakpoints([]), solution.centred.tight_times)
    return float(np.max(solution.centred.evaluate(share, times)))


def play_method(solution: Solution) -> PlayMethod | None:
    """What `play` needs beyond first order, at any sizes. None if nothing, or if the motion cannot be solved."""
    model, extremes = solution.model, solution.model.parameters.extremes
    if not model.couplings.slack or model.definitions.play.is_true:
        return None
    try:
        if binding_clearances(model.mechanism, model.beyond_trains(*solution.start[:2]), tilts=False):
            return "redundant"
        by_play = nearness(solution, {name: extremes(slack)[1] for name, slack in model.couplings.slack.items()})
        strays = {
            name: sum(float(np.linalg.norm([np.ptp(extremes(x)) for x in joint.origin(body)])) for body in joint.bodies)
            for name, joint in model.topology.joints.items()
        }
        by_sizes = nearness(solution, {name: each for name, each in strays.items() if each})
    except TrunnionError:  # which the run reports
        return None
    return None if by_sizes < _FAR and by_play < FIRST_ORDER * (1 - by_sizes) else "near"
