"""The slipsweep command: its subcommands, and how failures become exit statuses."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from slipsweep import __version__
from slipsweep.activity import doing
from slipsweep.cli import (
    bench,
    catalogues,
    choosing,
    connector,
    examples,
    fitting,
    inspecting,
    planning,
    reporting,
    sensitivity,
    solving,
    status,
)
from slipsweep.errors import RunError, StudyError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# Each command, and what it is doing whenever nothing within it says more.
_COMMANDS: list[tuple[Callable[..., None], str]] = [
    (solving.run, "starting"),
    (solving.solve, "solving"),
    (planning.plan, "planning"),
    (fitting.fit, "fitting"),
    (connector.connector, "reading"),
    (examples.example, "writing"),
    (catalogues.catalogue, "reading"),
    (bench.bench, "measuring"),
    (inspecting.info, "reading"),
    (inspecting.verify, "checking"),
    (sensitivity.sensitivity, "solving"),
    (choosing.pareto, "reading"),
    (reporting.report, "reading"),
    (choosing.export, "reading"),
]
for command, work in _COMMANDS:
    app.command()(status.shown()(doing(work)(command)))


def _version(asked: bool) -> None:
    if asked:
        print(f"slipsweep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact sweeps of layered beams whose layers slip."""


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _arguments() -> list[str]:
    """On Windows, Click would expand even a quoted "S*.csv". Patterns are ours, and ~ is kept."""
    given = sys.argv[1:]
    return list(map(os.path.expanduser, given)) if sys.platform == "win32" else given


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 1 for another failure and 130 when interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many lasting objects, which the collector would walk often, and again at exit.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # Our threads wait for each chunk anyway, so handing it to another thread only costs time.
    os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "false")
    # JAX would take three quarters of a GPU at once, which shards may have to share.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    warnings.showwarning = _show_warning
    try:
        app(_arguments(), prog_name="slipsweep", windows_expand_args=False)
    except (StudyError, RunError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, StudyError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
