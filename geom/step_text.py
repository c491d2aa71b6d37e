"""What is checked in a STEP file's text before OCCT sees it, since OCCT would crash, hang or leave parts out."""

from __future__ import annotations

import graphlib
import re
from collections import defaultdict
from dataclasses import dataclass

from trunnion.analysis.errors import InputError
from trunnion.geom.limits import DEEPEST_ASSEMBLY, MOST_SOLIDS, require_few_solids

_STRING_OR_COMMENT = re.compile(rb"'[^']*'|/\*.*?(?:\*/|\Z)", re.DOTALL)
_SOLID = re.compile(rb"#\d+\s*=[^;=]*?\b(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\s*\(")
_USAGE = re.compile(rb"=\s*NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\([^#;]*#(\d+)\s*,\s*#(\d+)")
_EXTERNAL = re.compile(rb"\bDOCUMENT_FILE\s*\(\s*'([^']+\.(?:stp|step))'", re.IGNORECASE)
_HUGE = re.compile(rb"E(?<=[\d.]E)\+?0*(?:[3-9]\d|[1-9]\d\d+)\b")
# An endless line is trimmed at 1e100, and a measure is no part of a shape.
_MAY_BE_HUGE = re.compile(rb"TRIMMED_|MEASURE")
_AGAIN = "Copy or export it again."


@dataclass(frozen=True)
class Contents:
    """What the text promises, against which OCCT's reading is counted."""

    solids: int
    """How many are defined, however often each is used."""
    components: int
    """The placed uses of products that are not assemblies: 0 for a single part."""
    external_files: list[str]


def contents_of(data: bytes) -> Contents:
    """Of one whole STEP file within the limits. Anything else is refused."""
    if b"ISO-10303-21" not in data[:4096].upper():
        raise InputError("this is not a STEP file: it does not begin with ISO-10303-21", "Export it again as STEP.")
    if b"END-ISO-10303-21" not in data.upper():
        raise InputError("the file is cut short: it does not end with END-ISO-10303-21", _AGAIN)
    entities = _STRING_OR_COMMENT.sub(b"", data).upper()
    if entities.count(b"END-ISO-10303-21") > 1:
        raise InputError("this is several STEP files joined end to end", "Export them as one assembly.")
    _refuse_huge_numbers(entities)
    solids, components = len(_SOLID.findall(entities)), _components(entities)
    require_few_solids(max(solids, components))
    names = {re.sub(rb"[\r\n]", b"", name).decode(errors="replace") for name in _EXTERNAL.findall(data)}
    return Contents(solids, components, sorted(names))


def _refuse_huge_numbers(entities: bytes) -> None:
    position = 0
    while number := _HUGE.search(entities, position):
        position = entities.find(b";", number.end()) + 1 or len(entities)
        entity = entities[entities.rfind(b";", 0, number.start()) + 1 : position]
        if not _MAY_BE_HUGE.search(entity):
            label = entity.partition(b"=")[0].strip().decode(errors="replace")
            raise InputError(f"the file is damaged (entity {label} holds a number of 1e30 or more)", _AGAIN)


def _components(entities: bytes) -> int:
    """Counted without listing them: a few lines of nested subassemblies can place billions."""
    children = defaultdict(list)
    for assembly, child in _USAGE.findall(entities):
        children[assembly].append(child)
    try:
        order = list(graphlib.TopologicalSorter(children).static_order())
    except graphlib.CycleError:
        raise InputError("the file is damaged (an assembly contains itself)", _AGAIN) from None
    count: dict[bytes, int] = {}
    depth: dict[bytes, int] = {}
    for product in order:
        held = children.get(product, [])
        count[product] = min(sum(count[child] for child in held) or 1, MOST_SOLIDS + 1)
        depth[product] = max((depth[child] + 1 for child in held), default=0)
    if max(depth.values(), default=0) > DEEPEST_ASSEMBLY:
        raise InputError(f"its subassemblies are nested over {DEEPEST_ASSEMBLY} deep", "Export it flattened.")
    used = {child for held in children.values() for child in held}
    return sum(count[top] for top in children.keys() - used)
