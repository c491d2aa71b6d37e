"""`trunnion clash`, its broad phase and its findings."""

import json
import math
from itertools import product
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest

from trunnion import progress
from trunnion.analysis.errors import InputError
from trunnion.clashes import clash_files
from trunnion.cli import main
from trunnion.geom.export import write_step, write_stl
from trunnion.geom.interference import at_rest
from trunnion.geom.interference.manifolds import manifold_of
from trunnion.geom.interference.obstacle import Obstacle
from trunnion.geom.interference.verdict import Verdict
from trunnion.geom.meshing import tessellate
from trunnion.geom.reading import read_solids
from trunnion.pairs import pair_findings, too_close

SAMPLES = Path(__file__).parents[3] / "shared" / "cad-files"


@pytest.mark.parametrize("repeated", [False, True])
def test_200_parts_cost_few_exact_tests(monkeypatch, repeated):
    calls, compare = [], at_rest.compare
    monkeypatch.setattr(at_rest, "compare", lambda *pair: calls.append(pair) or compare(*pair))
    parts, cube = [], Obstacle("cube", cq.Solid.makeBox(1, 1, 1))
    for i, j, k in product(range(10), range(10), range(2)):
        place, name = np.eye(4), f"{i}{j}{k}"
        place[:3, 3] = 3 * i, 3 * j, 1.25 * k
        parts.append((cube.named(name) if repeated else Obstacle(name, cube.solid.copy()), place))
    verdicts = at_rest.compare_all(parts, reach=1.0)
    assert len(calls) == (1 if repeated else 100)
    assert [v.gap for v in verdicts] == pytest.approx([0.25] * 100)
    for v in verdicts:
        assert np.abs(np.subtract(v.place, [3 * int(v.a[0]) + 0.5, 3 * int(v.a[1]) + 0.5, 1.125])).max() < 0.51


@pytest.mark.parametrize(("write", "suffix"), [(write_step, "step"), (write_stl, "stl")])
def test_an_overlap_fails_and_is_exported(tmp_path, monkeypatch, capfd, write, suffix):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("atexit.register", lambda function, *_, **__: function)
    write_step(cq.Solid.makeCylinder(2, 10), "part.step")
    write(cq.Solid.makeBox(10, 10, 3, (-5, -5, 8)), f"lid.{suffix}")
    with pytest.raises(SystemExit) as stop:
        main(["clash", "part.step", f"lid.{suffix}", "--json"])
    assert stop.value.code == 1
    (entry,) = json.loads(capfd.readouterr().out)["pairs"]
    assert entry["overlap_mm3"] == pytest.approx(8 * np.pi, rel=0.01)
    (shared,) = read_solids(f"outputs/clash/overlaps/part--lid.{suffix}")
    assert (shared.shape.volume if suffix == "stl" else shared.shape.Volume()) == pytest.approx(8 * np.pi, rel=0.01)
    assert "overlap of part and lid" in Path("outputs/clash/report.html").read_text(encoding="utf-8")


def test_names_and_refusals(tmp_path):
    first, second = tmp_path / "a.step", tmp_path / "b.step"
    write_step(cq.Solid.makeBox(1, 1, 1), first, "cube")
    write_step(cq.Solid.makeBox(1, 1, 1, (3, 0, 0)), second, "cube")
    (entry,) = clash_files([first, second]).to_dict()["pairs"]
    assert (entry["a"], entry["b"], entry["gap_mm"]) == ("a.step/cube", "b.step/cube", pytest.approx(2))
    assert not clash_files([first, second], min_gap=3, reach=1).passed
    with pytest.raises(InputError, match="one solid"):
        clash_files([first])
    with pytest.raises(InputError, match="twice"):
        clash_files([first, second, first])


def test_checks():
    def passes(state, **options):
        return all(check.passed for check in pair_findings([Verdict(a="a", b="b", state=state)], **options).checks)

    exempt = [frozenset("ab")]
    assert passes("touching")
    assert not passes("touching", min_gap=0.1)
    assert passes("touching", min_gap=0.1, exempt=exempt)
    assert not passes("overlap", exempt=exempt)
    assert not passes("undecided", exempt=exempt)


def test_progress_is_for_the_command_line_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LINE_EVERY", 0)
    with progress.progress("Quiet", 2) as advance:
        advance()
    with progress.progress_shown(), progress.progress("Working", 2) as advance:
        advance()
    assert capsys.readouterr() == ("", "Working: 1 of 2\n")


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the CAx-IF models may not be redistributed, and are not here")
@pytest.mark.parametrize(("file", "count"), [("as1_pe_203.stp", 18), ("as1-oc-214.stp", 6)])
def test_as1_against_mesh_booleans(file, count):
    instances = read_solids(SAMPLES / file)[:count]
    verdicts = at_rest.compare_all(at_rest.placed_parts(instances))
    assert len(verdicts) == math.comb(count, 2)
    assert {v.state for v in verdicts} == {"clear", "touching"}
    sag = 1e-4 * max(each.shape.BoundingBox().DiagonalLength for each in instances)
    meshes = {each.name: tessellate(each.shape, sag) for each in instances}
    solids = {name: manifold_of(mesh.vertices, mesh.faces) for name, mesh in meshes.items()}
    for v in verdicts:
        a, b = solids[v.a], solids[v.b]
        assert v.gap == pytest.approx(a.min_gap(b, v.gap + 3 * sag), abs=2 * sag)
        assert (a ^ b).volume() < sag * min(a.surface_area(), b.surface_area())


def test_what_is_undecided_beside_a_fit_fails_the_gap_but_is_not_drawn_as_a_clash():
    doubt = Verdict(a="pin", b="arm", state="undecided", remark="out of work")
    *_, gaps = pair_findings([], min_gap=0.5, beside_fits=[doubt]).checks
    assert not gaps.passed
    assert "undecided (out of work)" in gaps.detail
    assert too_close([doubt], 0.5) == []
