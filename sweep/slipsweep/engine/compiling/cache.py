"""Compiled code kept on disk, under a key that is known without tracing.

Stale code would be a wrong number. So the key holds our own source, the libraries, the machine and
the study, and each entry has a checksum. A cache that fails in any way only costs a compile.
"""

import hashlib
import os
import platform
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import jax
import jaxlib
import numpy as np
import platformdirs
import xxhash

from slipsweep.compiler.processor import processor_features

MOST_BYTES = 1 << 30
ABANDONED_SECONDS = 3600
# Nothing in these shapes compiled code, so editing them compiles nothing.
_ASIDE = ("cli", "pushout", "report", "tables")


def folder() -> Path:
    of_jax = jax.config.values["jax_compilation_cache_dir"] or ""
    chosen = of_jax if of_jax and "://" not in of_jax else os.environ.get("SLIPSWEEP_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("slipsweep", appauthor=False)


def key_of(devices: list[jax.Device], *parts: object) -> str:
    """`parts` must say, in their `repr`, all that the code depends on apart from this."""
    hardware = [(x.platform, x.device_kind, x.client.platform_version) for x in devices]
    whole = _source(), _surroundings(), hardware, os.environ.get("XLA_FLAGS"), parts
    return hashlib.sha256(repr(whole).encode()).hexdigest()


@cache
def _source() -> str | None:
    """A digest of our code; None if it was edited since import, as then it is not what runs."""
    digest = xxhash.xxh3_128()
    for package in map(import_module, ("slipkernels", "slipsweep")):
        root = Path(package.__path__[0])
        for file in sorted(root.rglob("*.py")):
            if file.relative_to(root).parts[0] in _ASIDE:
                continue
            digest.update(f"{package.__name__}/{file.relative_to(root).as_posix()}\0".encode())
            digest.update(file.read_bytes())
            if package._IMPORTED < file.stat().st_mtime <= time.time():
                return None
    return digest.hexdigest()


@cache
def _surroundings() -> list[str]:
    """The libraries, and the processor: machines with different ones may share a home folder."""
    found = [sys.version, jax.__version__, jaxlib.__version__, np.__version__]
    found += [version("scipy"), version("optax"), platform.system(), platform.machine()]
    return found + (processor_features() or [platform.node()])


def _entry(key: str) -> Path:
    return folder() / f"slipsweep-{key}-cache"


def _checksum(key: str, content: bytes) -> bytes:
    return xxhash.xxh3_128_digest(key.encode() + content)


def read(key: str) -> bytes | None:
    try:
        stored = _entry(key).read_bytes()
    except OSError:
        return None
    if _source() is None or stored[:16] != _checksum(key, stored[16:]):
        return None
    with suppress(OSError):
        os.utime(_entry(key))
    return stored[16:]


def write(key: str, content: bytes) -> None:
    if _source() is None:
        return
    entry = _entry(key)
    with suppress(OSError):
        entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, scratch = tempfile.mkstemp(".tmp", "slipsweep-", entry.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(key, content) + content)
            _stamp(entry).write_bytes(time.time_ns().to_bytes(8, "little"))
            Path(scratch).replace(entry)
        finally:
            Path(scratch).unlink(missing_ok=True)
        _make_room(entry.parent)


def _stamp(entry: Path) -> Path:
    """JAX's own cache may share the folder, and expects a time beside each entry."""
    return entry.with_name(entry.name.removesuffix("-cache") + "-atime")


def _make_room(place: Path) -> None:
    """Remove what killed writers left, and the entries that were used longest ago."""
    for scratch in place.glob("slipsweep-*.tmp"):
        if scratch.stat().st_mtime < time.time() - ABANDONED_SECONDS:
            scratch.unlink(missing_ok=True)
    entries = {entry: entry.stat() for entry in place.glob("slipsweep-*-cache")}
    used = 0
    for entry in sorted(entries, key=lambda entry: -entries[entry].st_mtime):
        used += entries[entry].st_size
        if used > MOST_BYTES:
            entry.unlink(missing_ok=True)
            _stamp(entry).unlink(missing_ok=True)
