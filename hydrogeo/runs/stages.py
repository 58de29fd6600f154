"""Reusing each stage of an earlier run whose inputs, settings and code have not changed."""

import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hydrogeo.core import messages
from hydrogeo.core.errors import recording_warnings, warn
from hydrogeo.core.messages import message
from hydrogeo.core.progress import note
from hydrogeo.runs.fingerprints import digest, files_behind, sha256_of

Result = TypeVar("Result")

_MOST_HASHED_BYTES = 500e6


class Stages:
    """The stages of one run. With no `staging` folder they are only computed."""

    def __init__(
        self,
        staging: Path | None = None,
        earlier: Path | None = None,
        records: Mapping[str, Any] | None = None,
    ) -> None:
        self._staging = staging
        self._earlier = earlier
        self._earlier_records = records or {}
        self._input_hashes: dict[Path, str] = {}
        self.records: dict[str, dict[str, Any]] = {}

    def run(
        self,
        name: str,
        inputs: Iterable[object],
        make: Callable[[], Result],
        write: Callable[[Result, Path], object],
        read: Callable[[Path], Result],
    ) -> Result:
        """Make a result and write its files; or take over the earlier files, and read them."""
        if self._staging is None:
            return make()
        key = digest(*inputs)
        earlier = self._earlier_records.get(name, {})
        if earlier.get("key") == key and self._take_over(earlier["files"], self._staging):
            note(message("Reusing {name}: its inputs are unchanged", name=name))
            for stored in earlier["warnings"]:
                warn(messages.from_json(stored))
            self.records[name] = earlier | {"reused": True}
            return read(self._staging)

        before = set(self._staging.rglob("*"))
        with recording_warnings() as warnings:
            result = make()
            write(result, self._staging)
        written = sorted(file for file in set(self._staging.rglob("*")) - before if file.is_file())
        self.records[name] = {
            "key": key,
            "files": {f.relative_to(self._staging).as_posix(): sha256_of(f) for f in written},
            "warnings": [messages.as_json(text) for text in warnings],
            "reused": False,
        }
        return result

    def write(self, name: str, inputs: Iterable[object], write: Callable[[Path], object]) -> None:
        """Run a stage that only writes files."""
        self.run(name, inputs, lambda: None, lambda _, folder: write(folder), lambda _: None)

    def key(self, name: str) -> str | None:
        """What a finished stage depended on, for the stages that depend on it."""
        return self.records.get(name, {}).get("key")

    def fingerprints(self, paths: Iterable[Path]) -> dict[str, object]:
        """The hash of each file behind some inputs; or its size and date, if they are huge."""
        if self._staging is None:
            return {}
        stats = {file: file.stat() for file in files_behind(paths)}
        if sum(stat.st_size for stat in stats.values()) > _MOST_HASHED_BYTES:
            return {f.as_posix(): (stat.st_size, stat.st_mtime_ns) for f, stat in stats.items()}
        return {file.as_posix(): self.sha256(file) for file in stats}

    def sha256(self, path: Path) -> str:
        """The hash of an input file, which is read once in a run."""
        path = path.resolve()
        if path not in self._input_hashes:
            self._input_hashes[path] = sha256_of(path)
        return self._input_hashes[path]

    def _take_over(self, files: Mapping[str, str], staging: Path) -> bool:
        """Link the earlier files into staging, unless one has been edited, damaged or removed."""
        sources = {name: (self._earlier or staging) / name for name in files}
        for name, source in sources.items():
            if not source.is_file() or sha256_of(source) != files[name]:
                return False
        for name, source in sources.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(source, staging / name)
            except OSError:  # a file system without links
                shutil.copy2(source, staging / name)
        return True
