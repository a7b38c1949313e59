"""The layout of a results folder, and the rules for writing into one."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slipsweep.errors import StudyError

FORMAT = 1
_PART = re.compile(r"part-\d{9}\.parquet")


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
        if self.path.exists() and not self.path.is_dir():
            raise StudyError("is a file. Choose a folder for the results.", file=self.path)
        if self.path.exists() and any(self.path.iterdir()):
            if not self.manifest_file.exists():
                raise StudyError("holds other files. Choose an empty folder.", file=self.path)
            if not overwrite:
                raise StudyError("holds results. Add --overwrite to replace them.", file=self.path)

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
