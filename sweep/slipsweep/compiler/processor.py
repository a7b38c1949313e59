"""What processor this is."""

import platform
from functools import cache
from pathlib import Path


@cache
def _processor() -> dict[str, str]:
    """As Linux describes the first; nothing on another system."""
    try:
        with Path("/proc/cpuinfo").open() as file:
            lines = list(iter(lambda: file.readline().strip(), ""))
    except OSError:
        return {}
    return {key.strip(): text.strip() for key, _, text in (line.partition(":") for line in lines)}


def processor_features() -> list[str]:
    return (_processor().get("flags") or _processor().get("Features", "")).split()


def processor_name() -> str:
    return _processor().get("model name") or platform.processor() or platform.machine()
