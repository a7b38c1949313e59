"""The example command."""

from pathlib import Path
from typing import Annotated

import typer

from slipsweep.cli.options import Overwrite
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError, nearest, quoted

CAMPAIGN = "campaign"  # Its studies need one another, so this name copies them all.


def bundled() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package; a checkout keeps them at its root.
    folder = (
        package / "configs" if (package / "configs").is_dir() else package.parents[1] / "configs"
    )
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the bundled studies, or copy one into this folder."""
    studies = bundled()
    if name is None:
        titles = [
            file.read_text("utf-8").partition("\n")[0].lstrip("# ") for file in studies.values()
        ]
        print_table(["name", "what it is"], zip(studies, titles, strict=True), [])
        return
    name = name.removesuffix(".toml")
    chosen = [x for x in studies if x == name or (name == CAMPAIGN and x.startswith(name))]
    if not chosen:
        raise StudyError(f"there is no example {quoted(name)}. {nearest(name, studies)}")
    # An example's data file has the same name.
    files = sorted(file for x in chosen for file in studies[x].parent.glob(f"{x}.*"))
    for file in files:
        copy = Path(file.name)
        if copy.exists() and not overwrite and copy.read_bytes() != file.read_bytes():
            raise StudyError("exists already. Move it, or add --overwrite.", file=copy)
    for file in files:
        Path(file.name).write_bytes(file.read_bytes())
        print(f"Wrote {file.name}")
