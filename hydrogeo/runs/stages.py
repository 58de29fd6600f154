"""Reusing each stage of an earlier run whose arguments and code have not changed.

A stage is a `functools.partial` of a module-level function, and its key is the digest of that
function's name and arguments. So give it all that it reads, and as little else as you can:

    hrus = stages.run("terrain", partial(make_hrus, settings, units), store_terrain, read_terrain)
    stages.write("basin.gpkg", partial(write_basin_layers, hrus, thiessen))
    cube = stages.derive(partial(interpolate, gauges, hrus))

- A `Path` among the arguments is an input, and stands for its files' content. Give the name of
  an output as text.
- What `run` or `derive` returned, and each item if that is a tuple, stands for the key of its
  call. So pass that very object, and never change it.
- A lazy cube is never computed for a key: it must come from `derive`.
- The `Stages` themselves stand for all the stages so far, for one that reads their files.
- A lambda, a nested function, or a type that `fingerprints` does not know, is a `TypeError`.
"""

import os
import shutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hydrogeo.core import messages
from hydrogeo.core.errors import recording_warnings, warn
from hydrogeo.core.messages import message
from hydrogeo.core.progress import note
from hydrogeo.runs.fingerprints import Fingerprints, sha256_of

Result = TypeVar("Result")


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
        self.fingerprints = Fingerprints()
        self.records: dict[str, dict[str, Any]] = {}
        self._so_far: list[str] = []
        self.fingerprints.stand_in(self, self._so_far)

    def run(
        self,
        name: str,
        make: Callable[[], Result],
        write: Callable[[Result, Path], object],
        read: Callable[[Path], Result],
    ) -> Result:
        """Make a result and write it into a folder; or take over the earlier files and read it."""
        if self._staging is None:
            return make()
        key = self.fingerprints.digest(make, write, read)
        earlier = self._earlier_records.get(name, {})
        if earlier.get("key") == key and self._take_over(earlier["files"], self._staging):
            note(message("Reusing {name}: its inputs are unchanged", name=name))
            for stored in earlier["warnings"]:
                warn(messages.from_json(stored))
            self.records[name] = earlier | {"reused": True}
            result = read(self._staging)
        else:
            before = set(self._staging.rglob("*"))
            with recording_warnings() as warnings:
                result = make()
                write(result, self._staging)
            written = sorted(filter(Path.is_file, set(self._staging.rglob("*")) - before))
            self.records[name] = {
                "key": key,
                "files": {f.relative_to(self._staging).as_posix(): sha256_of(f) for f in written},
                "warnings": [messages.as_json(text) for text in warnings],
                "reused": False,
            }
        self.fingerprints.remember(result, key)
        self._so_far.append(key)
        return result

    def write(self, name: str, write: Callable[[Path], object]) -> None:
        """Run a stage that only writes files, into the folder that is its last argument."""
        self.run(name, _nothing, partial(_write_alone, write), _nothing)

    def derive(self, make: Callable[[], Result]) -> Result:
        """Make anew what is not stored, such as a lazy cube, so that stages can take it."""
        result = make()
        if self._staging is not None:
            self.fingerprints.remember(result, self.fingerprints.digest(make))
        return result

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


def _nothing(*_: object) -> None:
    return None


def _write_alone(write: Callable[[Path], object], _: None, folder: Path) -> None:
    write(folder)
