"""What native code writes to standard error while compiled code is loaded."""

from support import BEAM, command, messages


def test_cached_code_loads_in_silence(write, tmp_path):
    study, cache = write(BEAM), tmp_path / "cache"
    first, second = (command("solve", study, SLIPSWEEP_CACHE=str(cache)) for _ in range(2))
    assert len(list(cache.glob("*-cache"))) == 1
    assert "7.5599" in second.stdout and second.stdout == first.stdout
    assert messages(second) == ""


def test_another_device_of_the_same_kind_compiles_nothing(write, tmp_path):
    study, cache = write(BEAM), tmp_path / "cache"
    two = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2", "SLIPSWEEP_CACHE": str(cache)}
    first = command("solve", study, "--device", "cpu:0", **two)
    (entry,) = cache.glob("*-cache")
    content = entry.read_bytes()
    second = command("solve", study, "--device", "cpu:1", **two)
    assert "7.5599" in second.stdout and second.stdout == first.stdout
    assert list(cache.glob("*-cache")) == [entry] and entry.read_bytes() == content
