"""One picture of a benchmark run."""

from pathlib import Path
from typing import Any

from slipsweep.report.figures import legend, panels, save


def draw(report: dict[str, Any], file: Path) -> None:
    facts, machine = report["facts"].get("solver"), report["machine"]
    ratios = report["ratios"][::-1]
    figure, axes = panels(3 if facts else 1, columns=3, height=max(4.2, 0.19 * len(ratios)))
    names = [ratio["name"] for ratio in ratios]
    axes[0].plot([ratio["ratio"] for ratio in ratios], names, "o", label="measured")
    axes[0].plot([ratio["target"] for ratio in ratios], names, "k|", markersize=12, label="target")
    axes[0].set(xscale="log", xlabel="speed, as a multiple of the peer's")
    legend(axes[0])
    if facts:
        for label, key in (("slipsweep", "ours_by_batch"), ("NumPy", "numpy_by_batch")):
            axes[1].loglog(*zip(*facts[key].items(), strict=True), "o-", label=label)
        axes[1].set(xlabel="rows in a batch", ylabel="rows a second, compiling aside")
        legend(axes[1])
        compiles = {
            name: each["compile_seconds"]
            for name, each in report["facts"].items()
            if "compile_seconds" in each
        }
        axes[2].barh(list(compiles), list(compiles.values()))
        axes[2].set(xlabel="seconds to compile, with an empty cache")
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    figure.suptitle(
        f"{machine['processor']}, {machine['cores']} cores\n{versions}", fontsize="small"
    )
    save(figure, file)
