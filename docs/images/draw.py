"""Draw the pictures of the worked studies again: python docs/images/draw.py"""

import re
import tempfile
from pathlib import Path

import slipsweep
from slipsweep.cli.fitting import fit
from slipsweep.cli.solving import solve
from slipsweep.report.figures import legend, panels, save

HERE = Path(__file__).parent
CONFIGS = HERE.parents[1] / "configs"


def picture(name, draw, **labels):
    figure, (axes,) = panels(1, height=3)
    draw(axes)
    axes.set(**labels)
    if axes.get_legend_handles_labels()[0]:
        legend(axes)
    save(figure, HERE / f"{name}.png")


def curves(frame, x, by, label):
    return lambda axes: [
        axes.plot(1e3 * rows[x], rows.L, "o-", label=label(key)) for key, rows in frame.groupby(by)
    ]


solve(CONFIGS / "floor.toml", row=600000, plot=HERE / "floor.png")

with tempfile.TemporaryDirectory() as scratch:
    page, beam = (HERE.parent / "tutorial.md").read_text("utf-8"), Path(scratch, "beam.toml")
    beam.write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1], "utf-8")
    solve(beam, plot=HERE / "tutorial.png")

with tempfile.TemporaryDirectory() as scratch:
    slipsweep.run(CONFIGS / "composite-floor.toml", Path(scratch, "floors"))
    best = slipsweep.pareto(Path(scratch, "floors"), ["carbon"], by=["connector", "L"])

picture(
    "composite-floor",
    lambda axes: [
        axes.plot(rows.L, rows.carbon, "o-", label=name)
        for name, rows in best.sort_values("L").groupby("connector")
    ],
    xlabel="span [m]",
    ylabel="least carbon [kg/m²]",
)
tested = slipsweep.evaluate(CONFIGS / "connector-spans.toml")
clt = slipsweep.evaluate(CONFIGS / "clt-floor.toml")
picture(
    "clt-floor",
    curves(clt, "t", "q", lambda q: f"{q / 1e3:g} kPa"),
    xlabel="ply [mm]",
    ylabel="span [m]",
)
w = 1e3 * slipsweep.evaluate(CONFIGS / "scatter.toml").w
picture("scatter", lambda axes: axes.hist(w, 80), xlabel="deflection [mm]", ylabel="rows")
picture(
    "connector-spans",
    curves(tested, "joist", "K", lambda K: f"k_s = {K / 1e6:.1f} kN/mm"),
    xlabel="joist depth [mm]",
    ylabel="span [m]",
)

with tempfile.TemporaryDirectory() as scratch:
    columns = {"force": "load", "slip": "slip", "group_by": "specimen"}
    slipsweep.connector(CONFIGS / "push-out.csv", **columns, output=scratch)
    (HERE / "connector.png").write_bytes(Path(scratch, "1-A.png").read_bytes())

with tempfile.TemporaryDirectory() as scratch:
    fit(CONFIGS / "four-point.toml", Path(scratch))
    (HERE / "four-point.png").write_bytes(Path(scratch, "fit.png").read_bytes())
