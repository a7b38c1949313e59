"""Compiled code is reused wherever that is safe, and nowhere else."""

import jax
import pytest

import slipsweep
from slipsweep.compiler import fused
from slipsweep.engine.compiling import cache, code
from support import BEAM, edit, swept

STUDY = swept('q = ["1 kN/m", "2 kN/m"]', '"1 kN/m"', '"= q"')
# Lengyel and Ecsedi's beam, to which the deflection is proportional.
SAG = 7.559897178e-3


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """The programs that were traced and compiled, starting from an empty cache."""
    fused._fusion_works(jax.devices("cpu")[0])
    seen, real = [], code.compile_now
    monkeypatch.setenv("SLIPSWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(code, "_in_memory", {})
    monkeypatch.setattr(cache, "_source", lambda: "this code")
    monkeypatch.setattr(code, "compile_now", lambda *x: seen.append(x) or real(*x))
    return seen


def restart():
    code._in_memory.clear()


def test_a_second_run_compiles_nothing(rows, compiles, monkeypatch):
    first = rows(STUDY)
    assert len(compiles) == 1
    restart()
    assert rows(STUDY).equals(first)
    monkeypatch.setattr(cache, "read", lambda key: pytest.fail("it is in memory"))
    assert rows(STUDY).equals(first)
    assert len(compiles) == 1


def test_an_edited_number_is_used_without_compiling(rows, compiles):
    assert rows(BEAM).w[0] == pytest.approx(SAG)
    restart()
    assert rows(edit(BEAM, '"1 kN/m"', '"3 kN/m"')).w[0] == pytest.approx(3 * SAG)
    stiffer = edit(BEAM, "12 GPa", "24 GPa", "8 GPa", "16 GPa", "50 MPa", "100 MPa")
    assert rows(stiffer).w[0] == pytest.approx(SAG / 2)
    assert rows(edit(BEAM, '"2 m"', '"4 m"')).w[0] == pytest.approx(0, abs=1e-15)
    assert len(compiles) == 1


def test_any_other_edit_gets_its_own_code(rows, compiles):
    assert rows(STUDY).w[1] == pytest.approx(2 * SAG)
    assert rows(edit(STUDY, '"= q"', '"= -q"')).w[1] == pytest.approx(-2 * SAG)
    assert rows(edit(STUDY, '"deflection"', '"moment"')).w[1] == pytest.approx(4000)
    assert len(compiles) == 3


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: x[:-9] + bytes([x[-9] ^ 1]) + x[-8:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_entry_is_replaced(rows, compiles, tmp_path, damage):
    first = rows(STUDY)
    (entry,) = (tmp_path / "cache").glob("*-cache")
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        restart()
        assert rows(STUDY).equals(first)
        assert len(compiles) == 2


@pytest.mark.parametrize("part", ["_source", "_surroundings"])
def test_other_code_or_libraries_share_no_entry(rows, compiles, monkeypatch, part):
    rows(STUDY)
    monkeypatch.setattr(cache, part, lambda: "another version")
    rows(STUDY)
    assert len(compiles) == 2


def test_an_entry_under_another_name_is_refused(compiles):
    cache.write("a", b"code")
    assert cache.read("a") == b"code"
    cache._entry("a").rename(cache._entry("b"))
    assert cache.read("b") is None


def test_a_cache_that_cannot_be_written_costs_only_time(write, compiles, monkeypatch):
    monkeypatch.setenv("SLIPSWEEP_CACHE", str(write("not a folder", "file") / "cache"))
    assert slipsweep.evaluate(write(BEAM)).w[0] == pytest.approx(SAG)
