"""The search that a GPU runs, on the CPU and against the host's."""

import pandas as pd
import pytest

import slipsweep
import specimens
from slipsweep.fitting.searching import on_device
from support import CONFIGS, edit

LAW = (CONFIGS / "push-out.toml").read_text()
SHARED = edit(
    LAW,
    '"100 kN/mm"]',
    '"100 kN/mm"], shared = true',
    '"1000 kN"]',
    '"1000 kN"], prior = { mean = 15e3, sd = 500 }',
)


@pytest.mark.parametrize("text", [SHARED, specimens.STUDY.read_text()], ids=["law", "beam"])
@pytest.mark.slow
def test_it_ends_where_the_host_does(write, monkeypatch, text):
    data = CONFIGS / "push-out.csv"
    if "[beam]" in text:
        data = specimens.simulate(300, 3e-4)[1].sample(frac=0.8, random_state=0)
    expected, calls, real = slipsweep.fit(write(text), data), [], on_device.iterate
    monkeypatch.setattr(on_device, "suits", lambda _: True)
    monkeypatch.setattr(on_device, "iterate", lambda *x: calls.append(x) or real(*x))
    found = slipsweep.fit(write(text), data)
    assert calls
    pd.testing.assert_frame_equal(found.estimates, expected.estimates, rtol=1e-4, atol=0)


@pytest.mark.slow
def test_a_device_whose_search_is_wrong_gives_no_fit(monkeypatch):
    real = on_device.iterate

    def spoilt(*arguments):
        end = real(*arguments)
        return end._replace(u=0.97 * end.u)

    monkeypatch.setattr(on_device, "suits", lambda _: True)
    monkeypatch.setattr(on_device, "iterate", spoilt)
    with pytest.raises(slipsweep.RunError, match="differ at the best fit"):
        slipsweep.fit(CONFIGS / "push-out.toml")
