"""The peak of a whole record, the rules for studs, and a series' folder."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.report.fonts import lend_fonts
from slipsweep.report.page.write import write_page
from support import ROOT, command

pytestmark = pytest.mark.filterwarnings("ignore::slipsweep.StudyWarning")
# Slips in mm, and forces in kN.
BOLT = (
    [0, 0.5, 1, 2, 3, 5, 8, 11, 15, 20, 25, 30],
    [0, 10, 20, 40, 55, 72, 86, 94, 100, 112, 120, 125],
)
NOTCH = (
    [0, 0.25, 0.5, 1, 1.5, 1.8, 2.1, 2.4, 2.7, 3, 3.3, 3.6, 5, 8, 12, 14, 16],
    [0, 2.5, 5, 8.5, 10, 7.5, 7.2, 7.1, 7.1, 7.2, 7.4, 7.7, 9, 9.8, 9.5, 9, 6],
)
STUD = [0, 0.2, 1, 6, 18, 28], np.array([0, 30, 70, 95, 100, 50])


def series(record, factors=(1,), names="ABCD", **options):
    data = pd.concat(
        pd.DataFrame({"s [mm]": record[0], "F [kN]": np.multiply(record[1], x), "name": name})
        for name, x in zip(names, factors, strict=False)
    )
    return slipsweep.connector(data, force="F", slip="s", group_by="name", **options)


def test_a_force_that_still_rises_beyond_15_mm():
    row = series(BOLT).specimens.iloc[0]
    assert [row.F_max, row.F_peak, row.F_yield, row.ductility] == approx(
        [1e5, 125e3, 104e3, 5.41], 1e-3
    )
    assert "ends at 30 mm before the force falls" in row.notes


def test_a_force_that_dips_and_recovers():
    row = series(NOTCH).specimens.iloc[0]
    assert [row.F_yield, row.ductility] == approx([8980, 16.33], 1e-3)
    assert "record ends" not in row.notes
    assert "ends at 14 mm" in series([x[:-1] for x in NOTCH]).specimens.notes[0]


def test_a_stiffening_curve_yields_at_no_more_than_its_peak():
    row = series(([0, 1, 2, 2.2, 10], [0, 2, 4, 10, 10])).specimens.iloc[0]
    assert [row.F_yield, row.ductility] == approx([1e4, 2]) and "F_yield is F_peak" in row.notes


def test_studs():
    found = series(STUD, [1, 1.05, 1.1], rules="steel", connectors=2)
    own, design = found.specimens, found.series.set_index("parameter").characteristic
    assert list(own.F_max) == list(own.F_peak) == approx([50e3, 52.5e3, 55e3])
    assert list(own.slip_capacity) == approx(
        [0.02, 0.018 + 0.01 * 15 / 52.5, 0.018 + 0.01 * 20 / 55]
    )
    assert own.k_sc[0] == approx(31.5e3 / 0.86e-3)
    assert list(design[["P_Rk", "F_max", "slip_capacity"]]) == approx([45e3, 45e3, 0.018])
    assert np.isnan(design["F_yield"]) and "P_Rk" not in series(STUD).specimens


@pytest.mark.parametrize("factors, why", [([1, 1], "need 3"), ([1, 1, 1.2], '"C" lies 12.5 %')])
def test_a_series_that_gives_no_resistance(factors, why):
    with pytest.warns(StudyWarning, match=why):
        found = series(STUD, factors, rules="steel")
    assert found.specimens[["P_Rk", "slip_capacity", "k_sc"]].isna().all(axis=None)
    assert found.series.characteristic.isna().all() and why in found.specimens.notes[0]


def test_unknown_rules():
    with pytest.raises(StudyError, match='--rules: .*Did you mean "steel"'):
        series(STUD, rules="Steel")


def test_kwons_anchors():
    if not (file := ROOT.parent / "shared/data/kwon2007-connectors.csv").exists():
        pytest.skip("the real records are not here")
    line = "--force force_kips --force-unit kip --slip slip_in --slip-unit in --rules steel"
    assert (
        "138.9" in command("connector", file, *line.split(), "--group-by", "connector_test").stdout
    )


def test_names_in_other_scripts(tmp_path):
    series(STUD, [1, 1], ["Ø8 螺钉", "पेंच/1"], output=tmp_path)
    assert {x.name for x in tmp_path.glob("*.png")} == {"1-Ø8_螺钉.png", "2-पेंच_1.png"}
    series(STUD, output=tmp_path, overwrite=True)
    assert [x.name for x in tmp_path.glob("*.png")] == ["1-A.png"]


def test_a_letter_gets_a_font_or_a_warning():
    figure = Figure()
    # Matplotlib ships a serif font with the first, and none with this cuneiform sign.
    title = figure.suptitle("Ø 𝐴 \U00012543")
    with pytest.warns(StudyWarning, match='no installed font has "\U00012543"'):
        lend_fonts(figure)
    assert len(title.get_fontfamily()) == 2


def test_the_page(tmp_path):
    out, page = tmp_path / "out", tmp_path / "page.html"
    series(STUD, [1, 1, 1.1], ["<b>A", "B", "C"], rules="steel", output=out)
    write_page(out, page)
    text = page.read_text("utf-8")
    assert text.count("<img") == 3 and "&lt;b&gt;A" in text and "<b>" not in text
    assert "P_Rk [kN]" in text and ">90<" in text and "earlier release" not in text

    # As the first release wrote it, but for one picture that is not the folder's own.
    old = ["F_peak", "P_Rk", "slip_capacity", "k_sc"]
    pd.read_parquet(out / "specimens.parquet").drop(columns=old).to_parquet(
        out / "specimens.parquet"
    )
    mark = {"connectors": 1, "estimate": None, "pictures": ["../out/2-B.png", "2-B.png", "3-C.png"]}
    (out / "_connector.json").write_text(json.dumps(mark))
    write_page(out, page)
    text = page.read_text("utf-8")
    assert text.count("<img") == 2 and "is missing" in text and "earlier release" in text
    for name in ("series.parquet", "_connector.json"):
        (out / name).write_text("[]")
        with pytest.raises(StudyError, match=f"{name}: is .*damaged"):
            write_page(out, page)
