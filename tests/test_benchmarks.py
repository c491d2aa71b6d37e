"""The benchmark runner's verdicts and output, on stand-ins for the benchmarks."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RUNNER = Path(__file__).parents[1] / "benchmarks" / "run.py"


@pytest.fixture
def run(tmp_path):
    shutil.copy(RUNNER, tmp_path)

    def started(body, *arguments):
        (tmp_path / "gear.py").write_text(f"import os\ndef measure():\n    os.write(1, b'noise')\n    {body}\n")
        return subprocess.run([sys.executable, tmp_path / "run.py", *arguments], capture_output=True, text=True)

    return started


@pytest.mark.parametrize(
    ("body", "status", "ratio"),
    [
        ("return {'gear_vs_occt': 1500, 'gear_ms': 1}", 0, 1500),
        ("return {'gear_vs_occt': 999}", 1, 999),
        ("return {'gear_vs_occt': float('nan')}", 1, None),
        ("raise AssertionError('the answers differ')", 1, None),
    ],
)
def test_json_is_the_ratios_alone_and_the_status_holds_them_to_their_floors(run, body, status, ratio):
    done = run(body, "gear", "--json")
    assert (done.returncode, json.loads(done.stdout)) == (status, {"gear_vs_occt": ratio})


def test_the_table_and_an_unknown_word(run):
    assert "UNDER THE FLOOR" in run("return {'gear_vs_occt': 2}", "gear").stdout
    refused = run("pass", "gaer")
    assert refused.returncode == 2
    assert "gear_vs_occt" in refused.stderr
