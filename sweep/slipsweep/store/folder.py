"""The layout of a results folder, and the rules for writing into one."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from slipsweep import __version__
from slipsweep.errors import StudyError
from slipsweep.store.guard import require_free

FORMAT = 1
_PART = re.compile(r"part-\d{9}\.parquet")


def versions() -> dict[str, str]:
    return {"slipsweep": __version__} | {
        n: version(n) for n in ("jax", "jaxlib", "numpy", "pyarrow")
    }


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.data = path, path / "data"
        self.manifest_file, self.study_file = path / "_manifest.json", path / "_study.toml"

    def part_file(self, index: int) -> Path:
        return self.data / f"part-{index:09d}.parquet"

    def manifest(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.manifest_file.read_bytes()))
        except (OSError, ValueError):
            raise StudyError("holds no results. Run a study into it.", file=self.path) from None

    def check_free(self, overwrite: bool) -> None:
        require_free(self.path, self.manifest_file.name, overwrite)

    def begin(self, manifest: dict[str, Any], study_text: str) -> None:
        self.data.mkdir(parents=True, exist_ok=True)
        for file in self.data.iterdir():
            if _PART.fullmatch(file.name):
                file.unlink()
        self.manifest_file.write_text(json.dumps({"format": FORMAT} | manifest, indent=2))
        self.study_file.write_text(study_text, "utf-8")

    @contextmanager
    def new_part(self, index: int) -> Iterator[Path]:
        """A scratch file that takes its place in `data` only when it is whole."""
        scratch = self.path / f"_part-{index}.tmp"
        try:
            yield scratch
            scratch.replace(self.part_file(index))
        finally:
            scratch.unlink(missing_ok=True)
