"""Cases, against separate studies that spell each of them out."""

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from support import BEAM, CASES, edit, swept

LIVE = '[[loads]]\nname = "live"\ntype = "uniform"\nvalue = "3 kN/m"\n'
NAMED = "[[loads]]", f'{LIVE}[[loads]]\nname = "dead"'
JOINT = 'k = "50 MPa"'
SLOW = pytest.mark.slow


def outputs(each, case=None):
    own = f', case = "{case}"' if case else ""
    return "".join(f"{name} = {{ quantity = {keys}{own} }}\n" for name, keys in each.items())


def with_cases(cases, *edits):
    return edit(BEAM, *NAMED, *edits).partition("[outputs]")[0] + f"{cases}\n[outputs]\n"


FIELDS = {
    "w": '"deflection", at = "highest"',
    "lift": '"deflection", at = "lowest"',
    "s": '"slip", at = "max"',
    "top": '"stress", at = "lowest", layer = "slab", face = "bottom"',
    "tau": '"shear_stress", at = "max"',
    "tau_slab": '"shear_stress", at = "highest", layer = "slab", span = 2',
    "M": '"moment", at = 1, side = "left"',
    "tau_there": '"shear_stress", at = 2',
    "R": '"reaction", support = 3',
}


@pytest.mark.parametrize("method", ["auto", "finite-element"])
@SLOW
def test_a_pattern_is_the_worst_of_every_arrangement(rows, method):
    ranges = {"a": (2, 6), "b": (1, 6), "c": (0.5, 4), "k": (1e6, 1e10), "g": (30, 3e3)}
    drawn = "".join(
        f'{name} = {{ distribution = "loguniform", from = {low}, to = {high} }}\n'
        for name, (low, high) in ranges.items()
    )
    drawn += "[sampling]\ncount = 128\n"
    supports = '["fixed", { settlement = 0.002 }, "pinned", "free"]'
    edits = (
        *('["4 m"]', f'["= a", "= b", "= c"]\nsupports = {supports}\nmethod = "{method}"'),
        *('"50 MPa"', '"= k"', '"1 kN/m"', '"= g"'),
    )
    text = with_cases('[cases.worst]\npattern = ["live"]', *edits)
    found = rows(f"[parameters]\n{drawn}{text}{outputs(FIELDS, 'worst')}")

    each = "".join(edit(LIVE, '"3 kN/m"', f'"= 3000 * on{i}"\nspan = {i}') for i in (1, 2, 3))
    switches = "".join(f"on{i} = [0, 1]\n" for i in (1, 2, 3))
    text = edit(with_cases("", *edits), LIVE, each, method, "auto")
    every = rows(f"[parameters]\n{switches}{drawn}{text}{outputs(FIELDS)}")
    for name, keys in FIELDS.items():
        values = every[name].to_numpy().reshape(8, -1)
        heights = values if "highest" in keys else -values if "lowest" in keys else np.abs(values)
        expected = values[heights.argmax(axis=0), np.arange(128)]
        error = np.abs(found[name] - expected) / np.abs(values).max(axis=0).clip(1e-4)
        assert error.max() < (1e-8 if method == "auto" else 1e-4), name


@pytest.mark.parametrize("method", ["auto", "finite-element"])
@pytest.mark.slow
def test_a_sum_of_linear_cases_is_one_case_with_one_settlement(rows, method):
    cases = """
        [cases.a]
        loads = { dead = 1.35 }
        [cases.b]
        loads = { live = 1.5, dead = -0.35 }
        [cases.both]
        sum = ["a", "b"]
        [cases.one]
        loads = { dead = 1, live = 1.5 }
    """
    beam = f'[4, 3]\nmethod = "{method}"\nsupports = [{{}}, {{ settlement = 0.01 }}, {{}}]'
    asked = {name: FIELDS[name] for name in ("w", "tau", "R")}
    text = with_cases(cases, '["4 m"]', beam, '"3 kN/m"', "3e3\nfrom = 1\nto = 2")
    text += outputs(asked, "both") + outputs({f"{n}1": x for n, x in asked.items()}, "one")
    found = rows(text).iloc[0]
    assert list(found[["w", "tau", "R"]]) == pytest.approx(list(found[["w1", "tau1", "R1"]]))


@pytest.mark.slow
def test_creep_and_set_are_other_inputs(rows):
    studs = 'law = "foschi"\nstiffness = "= K"\nspacing = "= s"\nP0 = 3e3\nP1 = "= P1"'
    asked = {"w": '"deflection", at = "= L / 2"', "F": '"connector_force", at = 0'}
    given = 'n = 40\nL = 4\ns = "= L / n"\nK = 5e6\nP1 = 2e5\nE = 12e9'
    edits = JOINT, studs, '"4 m"', '"= L"', '"12 GPa"', '"= E"'
    case = '[cases.late]\ncreep = 0.5\nset = { L = "= n / 8", n = "= 5 * L" }'
    text = with_cases(case, *edits, "P0", "creep = 2\nP0", 'E = "= E"', 'E = "= E"\ncreep = 4')
    found = rows(f"[parameters]\n{given}\n{text}{outputs(asked, 'late')}")
    given = edit(
        given, "n = 40", "n = 20", "L = 4", "L = 5", "5e6", "2.5e6", "2e5", "1e5", "12e9", "4e9"
    )
    expected = rows(f"[parameters]\n{given}\n{with_cases('', *edits)}{outputs(asked)}")
    assert np.allclose(found[["w", "F"]], expected[["w", "F"]], rtol=1e-9, atol=0)


def test_a_joist_that_carries_alone(rows):
    case = '[cases.wet]\ncarried_by = ["joist"]\nloads = { dead = 2 }'
    weight = '[[loads]]\nname = "dead"\ntype = "self_weight"\n[[loads]]\nname = "live"'
    asked = {
        "w": '"deflection", at = "max", layer = "slab"',
        "f": '"frequency"',
        "tau": '"shear_stress", at = "max"',
        "slab": '"stress", at = "max", layer = "slab", face = "top"',
        "s": '"slip", at = "max"',
    }
    found = rows(with_cases(case, '[[loads]]\nname = "live"', weight) + outputs(asked, "wet"))
    EI, mass = 8e9 * 0.05 * 0.15**3 / 12, 36 + 3.75
    q = 2 * (1e3 + 9.80665 * mass)
    expected = [5 * q * 4**4 / (384 * EI), np.pi / 32 * np.sqrt(EI / mass), 3 * q / 0.0075, 0, 0]
    assert list(found.iloc[0, 1:-1]) == pytest.approx(expected, rel=1e-10)


def test_a_row_fails_with_a_case_that_it_uses_and_says_which(write):
    pushed = '[[loads]]\nname = "push"\ntype = "axial"\nvalue = "= P"\n[[interfaces]]'
    cases = """
        [cases.soft]
        set = { k = "= k - d" }
        loads = { live = 1 }
        [cases.pushed]
        loads = { push = 1 }
        [cases.unused]
        loads = { push = 1e9 }
        set = { k = "= -k * (P > 0)" }
    """
    text = with_cases(cases, "[[interfaces]]", pushed, '"50 MPa"', '"= k"')
    text += outputs({"a": '"slip", at = 0'}, "soft") + outputs({"b": '"slip", at = 0'}, "pushed")
    study = slipsweep.load(
        write(f"[parameters]\nk = 5e7\nd = [0, '1e8 Pa']\nP = [1e3, 1e6]\n{text}")
    )
    assert list(slipsweep.evaluate(study).status) == ["ok", "buckled", "invalid", "invalid"]
    buckled, invalid = (slipsweep.solve(study, row).reason for row in (1, 2))
    assert buckled == 'in the case "pushed", loads[1].value is 1e+06 N, and the beam buckles.'
    assert invalid.startswith('in the case "soft", interfaces[1].k is -5e+07 Pa: ')


@SLOW
def test_a_root_and_a_derivative_see_through_cases(rows):
    text = (CASES / "design/floor-life.toml").read_text()
    text = text.partition("[outputs]")[0] + "[outputs]\n"
    text += outputs({"w": '"deflection", at = "max"'}, "final")
    text += outputs({"F": '"connector_force", at = "max"'}, "strength")
    text += outputs({"slope": '"derivative", of = "F", wrt = "K"'})
    root = 'L = { solve = [2, 12], zero = "= w - 0.02033991184337 [m]" }'
    found = rows(edit(text, 'L = "6.5 m"', root, '"60 kN/mm"', "[59.99e6, 60e6, 60.01e6]"))
    assert found.L[1] == pytest.approx(6.5, rel=1e-8)
    assert found.slope[1] == pytest.approx((found.F[2] - found.F[0]) / 2e4, rel=1e-4)


def test_a_curved_beam_has_cases_too(rows):
    text = (CASES / "layered-and-curved/curved-open.toml").read_text().partition("[outputs]")[0]
    text = edit(text, "[[loads]]", '[[loads]]\nname = "F"')
    text += '[cases.a]\nloads = { F = 2 }\n[cases.b]\n[cases.c]\nsum = ["a", "b"]\n[outputs]\n'
    found = rows(text + outputs({"one": FIELDS["s"]}) + outputs({"three": FIELDS["s"]}, "c"))
    assert found.three[0] / found.one[0] == pytest.approx(3, rel=1e-10)


W = 'w = { quantity = "deflection", at = 2, case = "a" }'


@pytest.mark.parametrize(
    ("case", "output", "message"),
    [
        ("loads = { lvie = 1 }", W, r'cases.a.loads.*"live"'),
        ('loads = { live = "1 kN" }', W, r"cases.a.loads.live.*a force"),
        ("load = { live = 1 }", W, '"loads"'),
        ("set = { K = 1 }", W, "not a parameter"),
        ('set = { L = "1 kN" }', W, "a force, not a length"),
        ('set = { L = "= w" }', W, "not defined"),
        ('set = { L = "= -L" }', W, r"cases.a.set: in this case, beam.spans\[1\]"),
        ("set = { L = 1 }", W, "off the beam"),
        ('carried_by = ["beam"]', W, "not a layer"),
        ('pattern = ["live"]\nloads = { dead = 1 }', W, "not in loads"),
        ('pattern = ["live", "live"]', W, "twice"),
        ('sum = ["a"]', W, "circular"),
        ('sum = ["b"]\ncreep = 1\n[cases.b]', W, "stands alone"),
        ('sum = ["b"]\n[cases.b]\nset = { L = 5 }', W, r"changes beam.spans\[1\]"),
        (
            'sum = ["b"]\n[cases.b]',
            'f = { quantity = "frequency", case = "a" }',
            "has no frequency",
        ),
        ("", W.replace('"a"', '"b"'), "not a case"),
    ],
)
def test_what_makes_no_sense_is_refused(write, case, output, message):
    text = with_cases(f"[cases.a]\n{case}", '"4 m"', '"= L"')
    with pytest.raises(StudyError, match=message):
        slipsweep.load(write(f'[parameters]\nL = "4 m"\n{text}{output}'))


def test_a_pattern_needs_a_linear_beam_and_creep_needs_a_case(write):
    held = with_cases('[cases.a]\npattern = ["live"]', "[beam]", '[beam]\nends = "held"')
    with pytest.raises(StudyError, match="do not add up on a beam with held ends"):
        slipsweep.load(write(held + W))
    with pytest.warns(StudyWarning, match="no case asks"):
        slipsweep.load(write(swept("", JOINT, f"{JOINT}\ncreep = 1")))


def test_an_edited_factor_is_another_study(write, tmp_path):
    text = with_cases("[cases.a]\nloads = {}") + W
    slipsweep.run(write(text), tmp_path / "out")
    assert slipsweep.read(tmp_path / "out").w[0] == 0
    for other in ("", "loads = { live = 1 }"):
        with pytest.raises(StudyError, match="cases.a.loads"):
            slipsweep.run(write(edit(text, "loads = {}", other)), tmp_path / "out")
