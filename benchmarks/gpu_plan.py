"""What each study would ask of an A100, from XLA's own GPU compiler. No GPU is needed or timed."""

import json
import re
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import SingleDeviceSharding

import slipsweep
import specimens
from slipsweep.compiler.xla import numerics
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving import wide
from slipsweep.fitting.posing.problem import Problem, readings_at_once
from slipsweep.fitting.searching import on_device
from slipsweep.study.parameters.kinds import Spaced

SWEEPS = Path(__file__).parent / "sweeps"
FEWEST_ROWS = 1_000_000
TRIPS = 6  # of a loop whose length is not known
MEMORY = 42_331_013_120
USABLE = MEMORY * 3 // 4  # JAX takes no more unless told otherwise
# NVIDIA's figures for the 40 GB card, under XLA's names.
CARD = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "device_memory_size": MEMORY,
    "memory_bandwidth": 1_555_200_000_000,
    "l2_cache_size": 40 << 20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 1 << 16,
    "registers_per_core_limit": 1 << 16,
    "shared_memory_per_block": 48 << 10,
    "shared_memory_per_block_optin": 163 << 10,
    "shared_memory_per_core": 164 << 10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}


def a100() -> Any:
    card = " ".join(f"{name}: {value}" for name, value in CARD.items())
    target = (
        f"gpu_device_info {{ {card} cuda_compute_capability {{ major: 8 }} }} "
        'platform_name: "CUDA" device_description_str: "A100" '
        "dnn_version_info { major: 9 minor: 12 }"
    )
    return topologies.get_topology_desc("", "cuda", target_config=target, topology="1x1x1").devices[
        0
    ]


def enlarged(study: slipsweep.Study) -> slipsweep.Study:
    """With more steps on its first range."""
    name, axis = next((n, x) for n, x in study.axes.items() if isinstance(x, Spaced))
    longer = replace(axis, steps=axis.steps * -(-FEWEST_ROWS // study.rows))
    return replace(study, parameters=study.parameters | {name: longer})


def launches(module: str) -> int:
    """The kernels and copies that one call of a compiled module starts."""
    lines: dict[str, list[str]] = {}
    for block in module.split("\n}\n"):
        if head := re.search(r"^(ENTRY )?%?(\S+) \(.*\{$", block, re.M):
            lines["" if head[1] else head[2]] = block[head.end() :].splitlines()

    def count(line: str) -> int:
        if " while(" in line:
            known = re.search(r'known_trip_count":\{"n":"(\d+)"', line)
            if known:  # XLA then counts the trips on the host, and never runs the condition.
                return int(known[1]) * within(line, "body")
            return TRIPS * within(line, "(?:body|condition)")
        if " call(" in line or " conditional(" in line:
            return within(line, "(?:to_apply|true_computation|false_computation)")
        return bool(re.search(r" (fusion|copy|custom-call|sort)\(", line))

    def within(line: str, keys: str) -> int:
        return sum(
            sum(map(count, lines[name])) for name in re.findall(rf"{keys}=%?([\w.-]+)", line)
        )

    return sum(map(count, lines[""]))


def counts(
    function: Callable[..., Any], given: Any, device: Any, *, rows: int, per_call: int, calls: int
) -> dict[str, Any]:
    def placed(x: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=SingleDeviceSharding(device))

    started = time.perf_counter()
    with numerics():
        compiled = jax.jit(function).lower(jax.tree.map(placed, given)).compile()
    seconds, memory = time.perf_counter() - started, compiled.memory_analysis()
    each = launches(compiled.as_text())
    return {
        "rows": rows,
        "rows_per_call": per_call,
        "launches_per_call": each,
        "rows_per_launch": per_call / each,
        "rows_computed_over_stored": calls * per_call / rows,
        "device_megabytes": (memory.temp_size_in_bytes + memory.output_size_in_bytes) / 1e6,
        "compile_seconds": seconds,
    }


def of_sweep(study: slipsweep.Study, device: Any) -> dict[str, Any]:
    study = enlarged(study)
    plan = Plan(study)
    size = plan.part_rows
    parts = [range(start, min(start + size, study.rows)) for start in range(0, study.rows, size)]
    layout = wide.lay_out(plan, parts, plan.call_rows(USABLE))
    return counts(
        wide.call_function(study, layout, device, plan.options(True)),
        np.zeros((3, layout.width), np.int64),
        device,
        rows=study.rows,
        per_call=layout.width * layout.piece_rows,
        calls=len(layout.calls),
    )


def of_fit(study: slipsweep.Study, device: Any) -> dict[str, Any]:
    """A row is a reading, and a call is the whole search from one start for each specimen."""
    table = specimens.simulate(FEWEST_ROWS // len(specimens.LOADS))[1]
    study = slipsweep.load(study.path, data=table)
    problem = Problem(study, "cpu")
    problem.device = device
    problem.at_once = readings_at_once(len(table), Plan(study).call_rows(USABLE))
    u = np.full((len(problem.groups), len(problem.scales)), 0.5)
    calls = list(on_device.calls(problem, np.arange(len(u)), u, u > 0, 1e-13))
    return counts(
        partial(on_device.search, problem),
        calls[0][1],
        device,
        rows=len(table),
        per_call=problem.at_once,
        calls=len(calls),
    )


def main(names: list[str]) -> None:
    device, found = a100(), {}
    # refurbishment is there for its wait, and has too few rows for a GPU.
    every = sorted(file for file in SWEEPS.glob("*.toml") if file.stem != "refurbishment")
    for file in [SWEEPS / f"{name}.toml" for name in names] or every:
        study = slipsweep.load(file)
        found[file.stem] = (of_fit if study.unknowns else of_sweep)(study, device)
        print(file.stem, "is compiled", file=sys.stderr)
    print(json.dumps(found, indent=2))


if __name__ == "__main__":
    main(sys.argv[1:])
