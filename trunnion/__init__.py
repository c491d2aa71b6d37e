"""Trunnion: from one description of a mechanism to its solids, masses, motion and loads.

The public names are those in `__all__` here, in `trunnion.analysis` and in `trunnion.geom`. Deeper modules are private.
"""

from typing import TYPE_CHECKING

from trunnion.analysis.exports import lazy_exports
from trunnion.runtime.expat import load_expat as _load_expat

if TYPE_CHECKING:
    from trunnion.analysis.errors import InputError, MechanismError, TrunnionError
    from trunnion.commands.clash import clash_files
    from trunnion.commands.stack import stack
    from trunnion.design.analyses import (
        Allocation,
        Curve,
        Interference,
        LostMotion,
        Measure,
        Motion,
        Simulation,
        Tolerance,
    )
    from trunnion.design.cad import Cad, Hole
    from trunnion.design.contacts import ContactPair
    from trunnion.design.features import Feature
    from trunnion.design.gears import Gears
    from trunnion.design.materials import Material
    from trunnion.design.mechanism import Body, Contact, Coupling, Drive, Joint, Load, Part, Stop
    from trunnion.design.reading import load
    from trunnion.design.schema import Design, Parameter
    from trunnion.design.studies import Study
    from trunnion.machines.hold_down.schema import HoldDown
    from trunnion.machines.rudder.schema import Rudder
    from trunnion.machines.spherical_gear.schema import SphericalGear
    from trunnion.sections.pipeline import run
    from trunnion.studies.optimiser import optimise
    from trunnion.studies.sweep import sweep
    from trunnion.writers.result import Result

_load_expat()

__getattr__, __dir__ = lazy_exports(__file__)
__all__ = __dir__()
