"""A beam test with eight gauges, sound and faulty. Each seeded trial is one specimen."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import slipsweep
from four_point import GAUGES, STUDY, TRUE, per_newton, readings, tare
from slipsweep import StudyError, StudyWarning
from slipsweep.fitting.searching import on_device
from support import CONFIGS, command, edit

STEPS, NAMES = np.linspace(0, 40, 40), list(GAUGES)
NOISE = np.array([size * noise for _, size, noise in GAUGES.values()])


def keyed(text=STUDY, **keys):
    for name, given in keys.items():
        text = edit(text, f'column = "{name}"', f'column = "{name}", {given}')
    return text


def only(*names):
    return re.sub(rf"(?m)^(?!({'|'.join(names)}|F) )\w+ = {{ column.*\n", "", STUDY)


def outcome(estimates):
    """[trial, unknown]: whether it is ok, whether its interval misses, and half its width."""
    ok, low, high = (
        x.to_numpy().reshape(-1, 2)
        for x in (estimates.status == "ok", estimates.low, estimates.high)
    )
    return ok, ~((low <= TRUE) & (TRUE <= high)), (high - low) / 2


def scaled(factor, *gauges):
    def change(y, noise):
        for i in gauges:
            y[i] = (y[i] - noise[i]) * factor + noise[i]

    return change


def supports_give(y, _):
    y[:3] += 0.8 * STEPS / 40


def shifted(y, _):
    y[3] += 0.012


def overflow(y, _):
    y[5, :, 25:] = -1e6


def comes_off(y, noise):
    y[5, :, 25:] = noise[5, :, 25:]


def all_at_once(y, noise):
    for change in (scaled(0, 3), scaled(-1, 0, 7), overflow):
        change(y, noise)


@pytest.mark.parametrize("steps", [40, 10])
@pytest.mark.parametrize("tared", [False, True])
@pytest.mark.slow
def test_sound_tests_stay_ok_and_sharp(write, steps, tared):
    loads = np.linspace(0, 40, steps)
    found = slipsweep.fit(write(STUDY), readings(200, loads, *[tare] * tared))
    ok, missed, half = outcome(found.estimates)
    # The least that the noise allows, with the slopes by differences.
    slopes = (
        np.array(
            [per_newton(*TRUE * (1 + x)) - per_newton(*TRUE * (1 - x)) for x in 1e-5 * np.eye(2)]
        )
        / 2e-5
    )
    spread = np.sum((1e3 * (loads - tared * loads.mean())) ** 2)
    best = 1.96 * TRUE * np.sqrt(np.diag(np.linalg.inv(spread * (slopes / NOISE**2) @ slopes.T)))
    assert np.all(ok.mean(axis=0) >= 0.97) and np.all(missed.mean(axis=0) <= 0.08)
    assert np.all(np.median(half, axis=0) < 1.3 * best)
    assert np.mean(found.estimates.message != "") < 0.05


FAULTS = {
    "two steps": (STUDY, [20, 40], scaled(1), {}),
    "three steps": (STUDY, [10, 20, 40], scaled(1), {}),
    "five steps": (STUDY, [8, 16, 24, 32, 40], scaled(1), {}),
    "three steps, tared": (STUDY, [0, 20, 40], tare, {}),
    "stuck": (STUDY, STEPS, scaled(0, 3), {"s_left": "stuck"}),
    "stuck, in two steps": (STUDY, [20, 40], scaled(0, 3), {}),
    "both stuck": (STUDY, STEPS, scaled(0, 3, 4), {"s_left": "stuck", "s_right": "stuck"}),
    "midspan stuck": (STUDY, STEPS, scaled(0, 1), {"w_mid": "stuck"}),
    "overflow": (STUDY, STEPS, overflow, {"e_bottom": "broken"}),
    "comes off": (STUDY, STEPS, comes_off, {"e_bottom": "broken"}),
    "all at once": (
        STUDY,
        STEPS,
        all_at_once,
        {"s_left": "stuck", "w_left": "reversed", "e_slab": "reversed", "e_bottom": "broken"},
    ),
    "offset": (STUDY, STEPS, shifted, {}),
    "supports give": (STUDY, STEPS, supports_give, dict.fromkeys(NAMES[:3], "disagrees")),
    "slip 5 % high": (STUDY, STEPS, scaled(1.05, 3), {"s_left": "disagrees"}),
    "slip 2 % high": (STUDY, STEPS, scaled(1.02, 3), {}),
    "slip at half": (STUDY, STEPS, scaled(0.5, 3), {"s_left": "disagrees"}),
    "midspan 0.5 % high": (STUDY, STEPS, scaled(1.005, 1), {"w_mid": "disagrees"}),
    "of three, high": (only(*NAMES[:3]), STEPS, scaled(1.005, 1), {}),
    "of three, low": (only(*NAMES[:3]), STEPS, scaled(0.995, 1), {}),
    "of three, one side": (only(*NAMES[:3]), STEPS, scaled(1.005, 0), {}),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_is_seldom_ok_and_wrong(write, fault):
    text, loads, change, named = FAULTS[fault]
    found = slipsweep.fit(write(text), readings(200, loads, change))
    ok, missed, _ = outcome(found.estimates)
    statuses = found.gauges.pivot(index="group", columns="output", values="status")
    right = np.all([statuses[name] == named.get(name, "ok") for name in statuses], axis=0)
    assert np.all(np.mean(ok & missed, axis=0) <= 0.1)
    assert right.mean() > 0.9 or not named
    if set(named.values()) - {"disagrees"}:
        assert set(found.estimates.status) == {"poor_fit"}
        assert np.allclose(found.estimates.value.to_numpy().reshape(-1, 2), TRUE, rtol=0.03, atol=0)


@pytest.mark.slow
def test_the_lines_that_the_message_gives_mend_the_fit(write):
    table = readings(1, STEPS, all_at_once)
    message = slipsweep.fit(write(STUDY), table).estimates.message[0]
    keys = {
        name: key for key, name in re.findall(r"[Aa]dd (sign = -1|valid = .*?\]) to (\w+)", message)
    }
    assert "Remove s_left" in message and keys.keys() == {"w_left", "e_slab", "e_bottom"}
    found = slipsweep.fit(write(edit(keyed(**keys), "s_left = { col", "# s_left = { col")), table)
    ok, missed, _ = outcome(found.estimates)
    assert ok.all() and not missed.any()
    assert found._notes == ["measured.e_bottom.valid left out 15 of 40 readings."]


@pytest.mark.parametrize("device", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_zeros_and_gains_match_scipy_with_them_as_unknowns(write, monkeypatch, device):
    def change(y, noise):
        scaled(-3, 0)(y, noise)
        scaled(1.01, 3)(y, noise)
        y[1] += 5
        y[5] += 70

    keys = {name: f"sigma = {sigma}" for name, sigma in zip(NAMES, NOISE, strict=True)}
    more = {
        0: 'gain = "fit", zero = "fit"',
        1: 'zero = "fit"',
        3: "gain = 0.01",
        5: 'zero = "70 um/m"',
    }
    keys |= {NAMES[i]: f"{keys[NAMES[i]]}, {key}" for i, key in more.items()}
    table = readings(1, STEPS, change)
    monkeypatch.setattr(on_device, "suits", lambda _: device)
    found = slipsweep.fit(write(keyed(**keys)), table)
    y = table.iloc[:, 2:].to_numpy() * [size for _, size, _ in GAUGES.values()]

    def misses(x):
        gains, zeros = np.ones(8), np.zeros(8)
        gains[[0, 3]], zeros[[0, 1, 5]] = x[2:4], [*1e-3 * x[4:], 70e-6]
        model = 1e3 * STEPS[:, None] * per_newton(*TRUE * x[:2]) * gains + zeros
        return np.append((model - y) / NOISE, (x[3] - 1) / 0.01)

    best = optimize.least_squares(misses, [1, 1, -3, 1, 0, 5], "3-point", xtol=1e-15, ftol=1e-15)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert np.allclose(found.estimates.value, TRUE * best.x[:2], rtol=1e-7, atol=0)
    assert np.allclose(found.estimates.stderr, TRUE * errors[:2], rtol=1e-4, atol=0)
    assert np.allclose(found.gauges.gain[[0, 3, 4]], [*best.x[2:4], -1], rtol=1e-7, atol=0)
    assert np.allclose(found.gauges.zero[[1, 5]], [1e-3 * best.x[5], 70e-6], rtol=1e-6, atol=0)


@pytest.mark.slow
def test_a_gauge_that_was_zeroed_under_a_case(write):
    dead = '[[loads]]\nname = "dead"\ntype = "uniform"\nvalue = "2 kN/m"\n'
    dead += '[cases.dead]\nloads = { dead = 1 }\n[outputs]\ntwice = "= 2 * w_mid"'
    table = readings(1, STEPS).assign(twice=lambda x: 2e-3 * x["w_mid [mm]"])
    text = edit(
        only("w_mid", "s_left"),
        "w_mid = { col",
        'twice = { column = "twice", unit = "m" }\n# w_mid = { col',
    )
    plain = slipsweep.fit(write(edit(text, "[outputs]", '[outputs]\ntwice = "= 2 * w_mid"')), table)
    relative = dict.fromkeys(["twice", "s_left"], 'relative_to = "dead"')
    found = slipsweep.fit(write(keyed(edit(text, "[outputs]", dead), **relative)), table)
    pd.testing.assert_frame_equal(found.estimates, plain.estimates, rtol=1e-6, atol=0)
    assert not outcome(found.estimates)[1].any()


def test_a_gauge_with_one_reading_is_named_and_the_rest_are_fitted(write):
    table = readings(1, STEPS, tare)
    table.loc[1:, "e_top [um/m]"] = np.nan
    with pytest.warns(StudyWarning, match="e_top has one reading.*sigma"):
        found = slipsweep.fit(write(STUDY), table)
    ok, missed, _ = outcome(found.estimates)
    assert ok.all() and not missed.any()
    assert list(found.gauges.query("status != 'ok'").output) == ["e_top"]


@pytest.mark.slow
def test_a_tare_is_seen_though_its_line_is_filtered_out_and_can_be_trusted(write):
    table, text = (
        readings(1, STEPS, tare),
        keyed(w_mid="zero = 0") + '[filter]\nkeep = "= F > 5 [kN]"',
    )
    zeros = slipsweep.fit(write(text), table).gauges.zero
    assert list(zeros == 0) == [name == "w_mid" for name in NAMES]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("sign = 2", "w_mid.sign: is 1 or -1"),
        ('zero = "free"', 'w_mid.zero: "free" is not known here'),
        ('zero = "1 kN"', "w_mid.zero: .* is a force"),
        ('zero = "= 1e-12 [m] * K / 1 [N/m]"', "w_mid.zero: .*cannot depend on an unknown"),
        ("gain = 5", "w_mid.gain: must be a share"),
        ('valid = ["2 mm", "1 mm"]', "w_mid.valid: give .low, high."),
        ('valid = ["1 m", "2 m"]', "w_mid.valid: leaves no reading"),
        ('relative_to = "dead"', "w_mid.relative_to: the study has no cases"),
    ],
)
def test_a_bad_key(write, key, words):
    with pytest.raises(StudyError, match=f"study.toml: measured.{words}"):
        slipsweep.fit(write(keyed(w_mid=key)), readings(1, STEPS))


@pytest.mark.slow
def test_the_bundled_test(tmp_path):
    done = command("fit", CONFIGS / "four-point.toml", "-o", tmp_path)
    assert done.returncode == 0 and "warning" not in done.stderr
    ok, missed, _ = outcome(pd.read_parquet(tmp_path / "estimates.parquet"))
    assert ok.all() and not missed.any()
    gauges = pd.read_parquet(tmp_path / "gauges.parquet")
    assert list(gauges) == "group output zero gain scatter status message".split()
    assert np.allclose(gauges.scatter, NOISE, rtol=0.4, atol=0)


@pytest.mark.slow
def test_an_intact_beam_limits_the_debonding_and_keeps_its_other_unknowns(write):
    faces = "".join(
        f'e_{x} = {{ quantity = "strain", at = "= x", face = "{x}" }}\n' for x in ("bottom", "top")
    )
    beam = STUDY[STUDY.index("[beam]") : STUDY.index("[outputs]")] + "[outputs]\n" + faces
    known = 'F = 3e4\nK = "28 kN/mm"\nE = "12.4 GPa"\nx = { from = 0.05, to = 5.95, steps = 119 }'
    table = slipsweep.evaluate(write(f"[parameters]\n{known}\n{beam}")).iloc[:, 1:-1]
    table.iloc[:, 1:] += np.random.default_rng(0).normal(0, 4e-6, (119, 2))
    zones = 'zones = [{ to = "= a", spacing = 0.2 }, { to = "= a + d", k = 0 }, { spacing = 0.2 }]'
    sought = 'F = 3e4\nx = { column = "x", unit = "m" }\na = { fit = ["0.1 m", "4 m"] }\n'
    sought += (
        'd = { fit = ["0.05 m", "1.9 m"] }\n' + STUDY[STUDY.index("K = {") : STUDY.index("[beam]")]
    )
    measured = '[measured]\ne_bottom = { column = "e_bottom" }\ne_top = { column = "e_top" }'
    text = f"[parameters]\n{sought}" + edit(beam, 'spacing = "200 mm"', zones) + measured
    found = slipsweep.fit(write(text), table).estimates
    assert found.status[1] == "upper_limit_only" and found.message[1].startswith("d is at most 0.")
    ok, missed, _ = outcome(found[2:])
    assert ok.all() and not missed.any()
