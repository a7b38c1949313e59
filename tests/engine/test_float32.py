"""float32 holds 1e-3, or says that it cannot."""

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError
from support import CASES, CONFIGS, edit, swept

TEXT = edit(
    (CASES / "two-layer/mixed-loads.toml").read_text().partition("[outputs]")[0],
    'stiffness = "9 kN/mm"\nspacing = "200 mm"', 'k = "= k"',
    '[[loads]]', '[[loads]]\ntype = "axial"\nvalue = "= P"\n[[loads]]',
    '"30 kN"', '"1 kN"',
)  # fmt: skip
PARAMETERS = f"""
[parameters]
k = {[0.0, *np.geomspace(1e-3, 1e15, 37).tolist()]}
part = [-1e4, -900, -100, -10, -1, -1e-9, 0, 1e-9, 0.1, 0.5, 0.9, 0.99, 0.998, 0.99999]
x = [0, 0.01, 0.3, 0.7, 1.2, 2, 2.5, 3.1, 3.6, 4]
P = "= part * (pi / 4)^2 * (150e3 + 450e3 * k / (k + 45e6 [Pa] * (pi / 4)^2)) - 1000"
"""
OUTPUTS = """
[outputs]
w = { quantity = "deflection", at = "= x" }
slip = { quantity = "slip", at = "= x" }
M = { quantity = "moment", at = "= x" }
M_slab = { quantity = "moment", at = "= x", layer = "slab" }
N = { quantity = "axial_force", at = "= x" }
slip_max = { quantity = "slip", at = "max" }
f1 = { quantity = "frequency" }
"""


@pytest.mark.slow
def test_the_error_from_loose_to_rigid_and_from_a_tie_to_buckling(write):
    study = slipsweep.load(write(PARAMETERS + TEXT + OUTPUTS))
    exact, single = slipsweep.evaluate(study), slipsweep.evaluate(study, precision="float32")
    assert single[["k", "part", "x"]].equals(exact[["k", "part", "x"]])
    safe = exact.part.between(-900, 0.998)
    assert set(single.status[safe]) == {"ok"}
    assert set(single.status[~safe]) == {"not_converged"}
    names = list(study.outputs)
    scale = exact[names].abs().groupby([exact.k, exact.part]).transform("max")
    error = ((single[names] - exact[names]).abs() / scale).max(axis=1)
    assert single.loc[single.status == "ok", names].notna().all(axis=None)
    assert 1e-9 < error[exact.part.between(-10, 0.9)].max() < 1e-4
    assert error.max() < 1e-3


def test_other_models_refuse_and_a_folder_keeps_its_precision(tmp_path):
    for name in ("hook", "deep-beam", "clt-panel", "nailed-beam", "scatter"):
        with pytest.raises(StudyError, match="float32 cannot"):
            slipsweep.run(CONFIGS / f"{name}.toml", tmp_path, precision="float32")
    slipsweep.run(CONFIGS / "beam-column.toml", tmp_path, precision="float32")
    with pytest.raises(StudyError, match="precision was float32"):
        slipsweep.run(CONFIGS / "beam-column.toml", tmp_path)


def test_a_stiffness_that_would_overflow_gives_no_number(write):
    pushed = '[[loads]]\ntype = "axial"\nvalue = "50 kN"\n[outputs]'
    study = write(swept("k = [1e20, 1e30, 1e300]", '"50 MPa"', '"= k"', "[outputs]", pushed))
    for precision, solved in (("float64", 2), ("float32", 1)):
        frame = slipsweep.evaluate(study, precision=precision)
        assert list(frame.w.dropna()) == pytest.approx([0.0064263] * solved, rel=1e-4)
