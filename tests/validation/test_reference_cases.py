"""The reference cases, through the same code as a sweep."""

import pytest

import slipsweep
from slipsweep.study.outputs.quantities import needs_elements
from support import CASES, FAULTS, case_errors, edit


def check(path, case, tolerance, at_max):
    study = slipsweep.load(path)
    errors = case_errors(slipsweep.evaluate(study).iloc[0], case)
    assert errors.keys() == study.outputs.keys()
    for name, error in errors.items():
        assert error < (at_max if study.outputs[name].at == "max" else tolerance), name


def family(name, slow=()):
    cases = [
        pytest.param(case, id=case.stem, marks=[pytest.mark.slow] * (case.stem in slow))
        for case in sorted(CASES.glob(f"{name}/*.toml"))
    ]
    return pytest.mark.parametrize("case", cases)


def with_method(case, method):
    return edit(case.read_text(), "[beam]", f'[beam]\nmethod = "{method}"')


@family("two-layer", slow=("mixed-loads",))
def test_two_layers(case):
    check(case, case, 1e-9, 1e-6)


@family("layered-and-curved", slow=("timoshenko-patch", "three-boards"))
def test_layered_and_curved(case):
    check(case, case, 1e-9, 1e-6)


def check_elements(path, case):
    study = slipsweep.load(path)
    assert study.method == "finite-element"
    errors = case_errors(slipsweep.evaluate(study).iloc[0], case)
    assert errors.keys() == study.outputs.keys()
    for name, error in errors.items():
        output = study.outputs[name]
        tight = output.quantity in ("deflection", "slip", "frequency", "buckling_load")
        assert error < (1e-4 if tight and output.at != "max" else 1e-3), name


@family("design")
def test_design(case):
    test_general(case)


@family("details")
@pytest.mark.slow
def test_details(case):
    test_general(case)


@family("general")
@pytest.mark.slow
def test_general(case):
    if slipsweep.load(case).method == "finite-element":
        check_elements(case, case)
        return
    study = slipsweep.load(case)
    errors = case_errors(slipsweep.evaluate(study).iloc[0], case)
    assert errors.keys() == study.outputs.keys()
    for name, error in errors.items():
        output = study.outputs[name]
        tolerance = 1e-4 if needs_elements(study.structure, output) else 1e-9
        assert error < tolerance, name


def test_a_peak_between_two_samples_is_not_missed():
    """Another hump has the highest sample. The value is from transfer matrices."""
    row = slipsweep.evaluate(slipsweep.load(FAULTS / "max-misses-peak.toml")).iloc[0]
    assert row["slip_max"] == pytest.approx(0.139840e-3, rel=4e-6)


STRAIGHT = (
    [
        case
        for case in sorted(CASES.glob("*layer*/*.toml"))
        if "curved" not in case.stem and "branch" not in case.read_text()
    ]
    + [
        CASES / f"general/{name}.toml"
        for name in "cantilever propped timoshenko-overhang two-spans fixed-fixed notches".split()
    ]
    + [CASES / "general/connector-zones.toml", CASES / "details/cracked-girder.toml"]
)


@pytest.mark.slow
@pytest.mark.parametrize("case", STRAIGHT, ids=lambda case: case.stem)
def test_exact_cases_by_finite_elements(case, write):
    check_elements(write(with_method(case, "finite-element")), case)


@pytest.mark.parametrize(
    "name",
    [
        "two-layer/nearly-rigid",
        pytest.param("layered-and-curved/timoshenko-patch", marks=pytest.mark.slow),
    ],
)
def test_fourier_method(name, write):
    case = CASES / f"{name}.toml"
    check(write(with_method(case, "fourier")), case, 1e-9, 1e-6)
