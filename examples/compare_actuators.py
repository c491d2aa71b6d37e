"""The two ball-screw actuators side by side, on one page: python examples/compare_actuators.py [FOLDER]."""

from __future__ import annotations

import sys
from pathlib import Path

import plotly.graph_objects as go
from plotly.subplots import make_subplots

import trunnion

LAYOUTS = {"crank-slider": "crank-actuator", "shifting fork": "fork-actuator"}
COLOURS = ("#4477aa", "#ee7733")
CURVES = {"ratio": "Reduction ratio", "motor_torque": "Motor torque", "output_play": "Play at the output"}


def compare(runs: dict[str, trunnion.Result]) -> go.Figure:
    """Their curves along the swing, above the figures that they share."""
    specs = [[{}] * len(CURVES), [{"type": "table", "colspan": len(CURVES)}, *[None] * (len(CURVES) - 1)]]
    page = make_subplots(2, len(CURVES), specs=specs, subplot_titles=list(CURVES.values()), row_heights=[1, 2])
    for place, name in enumerate(CURVES, 1):
        for (layout, run), colour in zip(runs.items(), COLOURS, strict=True):
            alpha, curve = run.tables["motion"]["alpha"], run.tables["motion"][name]
            line = go.Scatter(x=alpha.values, y=curve.values, name=layout, line_color=colour, showlegend=place == 1)
            page.add_trace(line, 1, place)
            page.update_yaxes(title=f"{name} ({curve.unit})" if curve.unit else name, row=1, col=place)

    first = next(iter(runs.values())).figures
    names = [name for name in first if all(run.figures.get(name) for run in runs.values())]
    values = [[_shown(run.figures[name].value) for name in names] for run in runs.values()]
    cells = [names, *values, [first[name].unit for name in names]]
    page.add_trace(go.Table(header={"values": ["figure", *runs, "unit"]}, cells={"values": cells}), 2, 1)
    page.update_xaxes(title="alpha (deg)")
    return page.update_layout(title="Two ball-screw actuators compared", template="plotly_white", height=1100)


def _shown(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.6g}"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "outputs/actuators")
    results = {layout: trunnion.run(trunnion.load(name), only="motion,lost_motion") for layout, name in LAYOUTS.items()}
    folder.mkdir(parents=True, exist_ok=True)
    compare(results).write_html(folder / "report.html")
    sys.stdout.write(f"Written to {folder / 'report.html'}\n")
    sys.exit(0 if all(result.passed for result in results.values()) else 1)
