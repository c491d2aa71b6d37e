"""Tolerance analysis beside its peers, on the same work: `python benchmarks/tolerance.py`. Needs the `bench` extra.

Times are on the clock, at the best of several runs. Ours include reading the design and planning the solution, and take
up to four threads. pylinkage takes one, and OpenTURNS as many as it chooses.
"""

from __future__ import annotations

import resource
import subprocess
import sys

import numpy as np
from timing import best_of, compared, show

import trunnion
from trunnion.analysis.tolerance.band import SampledBand, sampled_band
from trunnion.analysis.tolerance.study import Subject
from trunnion.model.model import Model
from trunnion.model.solution import Solution
from trunnion.model.variation import Variation

POSES, BAND_SAMPLES, FORMULA_SAMPLES = 360, 10_000, 10_000_000
FORMULA = "(a + b - c) * cos(d / 100) + sqrt(e * e + f * f) / g"
MEANS = dict(zip("abcdefg", (30.0, 25.0, 15.0, 20.0, 12.0, 9.0, 2.0), strict=True))


def subject_of(design: trunnion.Design, measure: str) -> Subject:
    solution = Solution(Model(design))
    return Variation(solution).subject(solution.model.measures[measure].expr)


def band() -> dict[str, float]:
    """A four-bar's coupler pin over a turn, with three lengths uniform within their limits."""
    from kinematics import four_bar
    from pylinkage.linkage.sensitivity import _get_constraint_names, analyze_tolerance

    lengths = {"crank_length": (40, 0.05), "coupler_length": (120, 0.1), "rocker_length": (80, 0.1)}
    times = np.arange(1, POSES + 1) / POSES

    def ours() -> SampledBand:
        sizes = {name: {"size": f"{size} ±{band}", "distribution": "uniform"} for name, (size, band) in lengths.items()}
        design = trunnion.load("four-bar").set(sizes | {"span": 100, "measures.reach": "x(B)"})
        return sampled_band(subject_of(design, "reach"), times, BAND_SAMPLES)

    linkage = four_bar(POSES, scale=1e3)
    bands = dict(zip(_get_constraint_names(linkage), (band for _, band in lengths.values()), strict=True))
    analyze_tolerance(four_bar(POSES, scale=1e3), {}, iterations=2, n_samples=1)  # loads what it compiles
    peer = best_of(1, lambda: analyze_tolerance(linkage, bands, iterations=POSES, n_samples=BAND_SAMPLES, seed=0))
    mine = best_of(7, ours)
    found, cloud = mine.result, peer.result.output_cloud[..., 0]
    np.testing.assert_allclose(found.mean * 1e3, cloud.mean(axis=0), atol=5e-3)
    np.testing.assert_allclose(found.sigma * 1e3, cloud.std(axis=0), rtol=0.04)
    return compared("tolerance", "pylinkage", mine, peer)


def formula_design(samples: int) -> trunnion.Design:
    parameters = {name: {"size": f"{mean} ±0.3", "unit": ""} for name, mean in MEANS.items()}
    measures = {"y": {"formula": FORMULA, "max": 48}}
    return trunnion.Design(parameters=parameters, measures=measures, tolerance={"samples": samples})


def formula() -> dict[str, float]:
    """Seven normal variables through a formula: its mean, sigma and share above a limit. Ours is the whole section."""
    import openturns as ot

    def theirs() -> tuple[float, float, float]:
        inputs = ot.Normal(list(MEANS.values()), [0.1] * len(MEANS)).getSample(FORMULA_SAMPLES)
        values = ot.SymbolicFunction(list(MEANS), [FORMULA])(inputs)
        return values.computeMean()[0], values.computeStandardDeviation()[0], values.computeEmpiricalCDF([48], True)

    peer, mine = best_of(3, theirs), best_of(5, lambda: trunnion.run(formula_design(FORMULA_SAMPLES)))
    (mean, sigma, above), found = peer.result, mine.result.to_dict()["tolerance"]["y"]["monte_carlo"]
    np.testing.assert_allclose([found["mean"], found["sigma"]], [mean, sigma], atol=1e-3)
    np.testing.assert_allclose(found["ppm_above"] / 1e6, above, rtol=0.05)
    return compared("monte_carlo", "openturns", mine, peer)


def memory() -> dict[str, float]:
    """The peak resident size of a process that takes 1e8 samples."""
    child = subprocess.run([sys.executable, __file__, "memory"], capture_output=True, text=True, check=True)
    return {"megabytes_at_1e8": float(child.stdout)}


def deployments() -> dict[str, float]:
    """The array hinge with four toleranced values: its opening time and latch shock, from 1,000 simulations."""
    sizes = {
        "spring_rate": "0.33 ±0.02 N*m/rad",
        "spring_preload": "180 ±5 deg",
        "damper_rate": "4 ±0.8 N*m*s/rad",
        "hinge_friction": "0.04 ±0.01 N*m",
    }
    entry = {"measures": ["opening_time", "latch_shock"], "samples": 1000}
    design = trunnion.load("array-hinge").set(sizes | {"cases": {}, "tolerance": entry})
    seeds = iter(range(2))  # so that the second is not read from the cache
    mine = best_of(2, lambda: trunnion.run(design.set({"tolerance.seed": next(seeds)}), only="tolerance"))
    loading = best_of(3, lambda: subprocess.run([sys.executable, "-c", "import cadquery"], check=True))
    return {"deployments_s": mine.wall, "deployments_in_cadquery_imports": mine.wall / loading.wall}


def measure() -> dict[str, float]:
    return memory() | band() | formula() | deployments()


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        trunnion.run(formula_design(100_000_000))
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    else:
        show(measure())
