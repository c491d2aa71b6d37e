"""A design's solids, made again at other sizes."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from trunnion.analysis.algebra.expression import Symbol
from trunnion.analysis.algebra.program import Array
from trunnion.design.parameters import Parameters
from trunnion.design.schema import Design
from trunnion.model.parts import body_parts
from trunnion.model.solids import Solids
from trunnion.model.topology import Topology


def rebuilt(
    design: Design, working: Parameters, sizes: Mapping[Symbol, float], sweep: Callable[[], Mapping[str, Array]]
) -> tuple[Solids, set[Symbol]]:
    """The solids at these sizes, and a set that gathers the toleranced parameters which they use as they are built."""
    used = set[Symbol]()
    parameters = working.at(sizes, trace=used)
    topology = Topology(design, parameters)
    joints = topology.drawn.joint_sizes.values()
    used.clear()  # the topology also reads what no solid depends on, such as the sketch
    used.update(*(joint.parameters for joint in joints))
    return Solids(design, parameters, topology, body_parts(design, parameters, topology.drawing), None, sweep), used
