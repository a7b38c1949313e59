"""A row that fails says why."""

import json

import pytest

import slipsweep
from support import FAULTS, command, edit, swept

DEPTHS = swept('h = ["150 mm", "0 mm"]', '"150 mm"', '"= h"')
SPAN = swept(
    'L = { solve = ["2 m", "3 m"], zero = "= w - sag" }\nsag = "20 mm"',
    '"4 m"',
    '"= L"',
    '"2 m" }',
    '"= L / 2" }',
)
SPRINGS = '[beam]\nsupports = ["pinned", { stiffness = "= c" }]'
AXIAL = '[[loads]]\ntype = "axial"\nvalue = "= P"\n[outputs]'
REASONS = {
    'layers[2].depth is 0: "= h" is impossible. It must be above zero.': DEPTHS,
    "parameters.y is nan for x = -2.": swept('x = [1, -2]\ny = "= sqrt(x)"'),
    "outputs.y is inf for x = 0.": swept("x = [1, 0]") + 'y = "= 1 / x"',
    "outputs.w.at is 5 m: ": swept('x = ["1 m", "5 m"]', '"2 m"', '"= x"'),
    "loads[2].value is 300000 N, and the beam buckles.": swept("P = [0, 3e5]", "[outputs]", AXIAL),
    "beam.supports[2].stiffness is 0 and": swept("c = [1e6, 0]", "[beam]", SPRINGS),
    "parameters.L.zero is -0.01928 at 2 m and -0.01721 at 3 m": SPAN,
    "parameters.L.zero jumps across zero at L = 6 m": (
        FAULTS / "solve-accepts-jump.toml"
    ).read_text(),
    'at L = 2 m, outputs.w.at is 2.5 m: "2.5 m" is off': edit(
        SPAN, '"= L / 2"', '"2.5 m"', '"3 m"', '"2.4 m"'
    ),
}


@pytest.mark.parametrize(("start", "text"), REASONS.items(), ids=range(len(REASONS)))
def test_the_reason(write, start, text):
    study = slipsweep.load(write(text))
    found = slipsweep.solve(study, study.rows - 1)
    assert found.reason.startswith(start), found.reason
    assert found.values["reason"] == found.reason


@pytest.mark.parametrize("table", ["", '[filter]\nkeep = "= w > 0"'], ids=["all", "filtered"])
@pytest.mark.slow
def test_the_commands_give_it(write, tmp_path, table):
    study = write(DEPTHS + table)
    done = command("run", study, "-o", tmp_path / "out")
    assert "Row 1 is the first that is invalid: layers[2].depth is 0" in done.stdout
    if not table:
        found = json.loads(command("solve", study, "--row", 1, "--json").stdout)
        assert found["reason"].startswith("layers[2].depth is 0")
        assert slipsweep.solve(study).reason is None
