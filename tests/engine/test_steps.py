"""Speed and waiting, held by counts that have no noise."""

import pytest

import growth
import slipsweep
from slipsweep.compiler import fused
from slipsweep.compiler.program import length_of
from slipsweep.engine.compiling import code
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.solver import Solver
from support import ROOT, SWEEPS


class Flattened(BaseException):
    pass


def program_of(study, tuned, monkeypatch):
    """The first that the engine makes, with nothing compiled."""
    real = fused.flatten

    def stop(*arguments):
        raise Flattened(real(*arguments))

    with monkeypatch.context() as patch, pytest.raises(Flattened) as caught:
        patch.setattr(fused, "flatten", stop)
        patch.setattr(code, "_in_memory", {})
        patch.setattr(code, "_load", lambda *_: None)
        Solver(Plan(study), "cpu", list(study.outputs), tuned=tuned)
    return caught.value.args[0]


# A tenth above what they take. Another JAX may trace a few steps more.
STEPS = {
    SWEEPS / "floor.toml": 260,
    SWEEPS / "two-spans.toml": 720,
    SWEEPS / "default-outputs.toml": 5500,
    SWEEPS / "continuous-clt.toml": 9300,
    SWEEPS / "floor-life.toml": 3400,
    SWEEPS / "zoned-floor.toml": 13_200,
    SWEEPS / "notched-spans.toml": 8500,
    ROOT / "configs/composite-floor.toml": 5100,
    ROOT / "configs/steel-girder.toml": 780,
}


@pytest.mark.parametrize("file", STEPS, ids=lambda file: file.stem)
def test_the_steps_of_a_row(file, monkeypatch):
    study = slipsweep.load(file)
    program = program_of(study, True, monkeypatch)
    assert study.method == "closed-form"
    assert STEPS[file] / 2 < program.work(program.steps) <= STEPS[file]


@pytest.mark.parametrize(
    ("kind", "few", "many"),
    [
        (growth.cases, 6, 48),
        (growth.pattern, 12, 60),
        (growth.outputs, 100, 1000),
        (growth.layers, 8, 30),
    ],
)
def test_the_program_hardly_grows_with_what_repeats(kind, few, many, write, monkeypatch):
    studies = (slipsweep.load(write(kind(count))) for count in (few, many))
    short, long = (length_of(program_of(x, False, monkeypatch).steps) for x in studies)
    assert long / short < (many / few) ** 0.5


@pytest.mark.parametrize("name", ["composite-floor", "clt-floor", "steel-girder", "glass-roof"])
def test_a_template_takes_its_numbers_as_arguments(name):
    study = slipsweep.load(ROOT / f"configs/{name}.toml")
    assert Plan(study).is_small()


def test_a_long_pattern_is_not_written_out_for_any_number_of_rows(write):
    assert Plan(slipsweep.load(write(growth.pattern(30)))).is_small(10**9)
    assert not Plan(slipsweep.load(write(growth.pattern(3)))).is_small(10**9)
