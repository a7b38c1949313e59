"""An output's own unit, in every command that shows it."""

import json

import pandas as pd
import pytest

import slipsweep
from slipsweep.cli import choosing, fitting, reporting, solving
from slipsweep.report import figures
from slipsweep.report.page import markup

STUDY = """
[parameters]
a = ["1 m", "2 m"]
[outputs]
y = { formula = "= a / 10", unit = "cm" }
z = "= 1 / a"
"""


def test_a_sweep_shows_it_and_stores_si(write, tmp_path, capsys):
    study, folder = write(STUDY), tmp_path / "out"
    solving.solve(study, as_json=True)
    assert json.loads(capsys.readouterr().out)["y"] == pytest.approx(0.1)
    solving.solve(study)
    assert ["y", "10", "cm"] in map(str.split, capsys.readouterr().out.splitlines())
    slipsweep.run(study, folder)
    choosing.export(folder, tmp_path / "rows.csv")
    assert list(pd.read_csv(tmp_path / "rows.csv")["y [cm]"]) == [10, 20]
    choosing.pareto(folder, ["y", "z"], output=tmp_path / "front.parquet")
    assert "y [cm]" in capsys.readouterr().out
    for table in (slipsweep.read(folder), pd.read_parquet(tmp_path / "front.parquet")):
        assert sorted(table["y"]) == pytest.approx([0.1, 0.2])
    reporting.report(folder, tmp_path / "page.html")
    assert "<td>cm</td>" in (tmp_path / "page.html").read_text()


def test_it_wins_over_the_unit_of_a_fits_readings(write, tmp_path, monkeypatch):
    kept = []
    for module in (figures, markup):
        monkeypatch.setattr(module, "save", lambda figure, *_, **__: kept.append(figure))
    write("a [m],y [mm]\n1,101\n2,199\n3,300\n", "readings.csv")
    study = write(
        '[parameters]\na = { column = "a" }\nc = { fit = [0.01, 1] }\n'
        '[outputs]\ny = { formula = "= c * a", unit = "cm" }\n'
        '[data]\nfile = "readings.csv"\n[measured]\ny = { column = "y" }'
    )
    fitting.fit([study], tmp_path / "fit")
    reporting.report(tmp_path / "fit", tmp_path / "page.html")
    # The last is the histogram of the draws.
    assert [figure.axes[0].get_ylabel() for figure in kept] == ["y [cm]", "y [cm]", ""]
    assert list(kept[1].axes[0].lines[0].get_ydata()) == pytest.approx([10.1, 19.9, 30])
