"""The one writer of a run folder: results appear whole or not at all, and no other file is lost."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from hydrogeo.core.errors import OutputError, listing
from hydrogeo.core.files import cannot_write, read_versioned_json, write_json
from hydrogeo.core.version import __version__
from hydrogeo.runs.stages import Stages

FORMAT_VERSION = 3
MANIFEST = "run.json"
REPORT = "report.html"
MESSAGES = "messages.json"
FIGURES = "figures/*.png"  # stands for any, to see that the folder can be made
DRIFT_MAP = "drift.npz"

_STAGING, _LOCK = ".hydrogeo-partial", ".hydrogeo-lock"


class RunFolder:
    """A folder held by one run. Write into `staging`, then call `publish`."""

    def __init__(self, path: Path, command: str) -> None:
        self.path = path
        self.staging = path / _STAGING
        self._command = command
        self.earlier = _earlier_manifest(path, command)
        names = self.earlier.get("files", [])
        self._ours = {name for name in names if path.resolve() in (path / name).resolve().parents}

    def stages(self, reuse: bool) -> Stages:
        """This run's stages, which may take over those of the earlier one."""
        records = self.earlier.get("stages", {}) if reuse else {}
        ours = {name: each for name, each in records.items() if self._ours >= set(each["files"])}
        return Stages(self.staging, self.path, ours)

    def require_room_for(self, names: Iterable[str]) -> None:
        """Refuse names that the user's own files hold, and results that a program has open."""
        names = list(names)
        foreign = [name for name in names if (self.path / name).exists() and name not in self._ours]
        folders = {str(each) for name in names for each in PurePosixPath(name).parents}
        foreign += sorted(n for n in folders - self._ours if (self.path / n).is_file())
        if foreign:
            raise OutputError(
                "{path} already holds {foreign}, which hydrogeo did not write. Choose another "
                "folder, or move that away.",
                path=self.path,
                foreign=listing(foreign),
            )
        for name in self._ours:
            if (self.path / name).is_file():
                (self.path / name).open("ab").close()

    def publish(self, content: Mapping[str, Any]) -> None:
        """Replace the earlier run's files with the staged ones, and write run.json last."""
        command = {"command": self._command}
        manifest = staged_manifest(self.staging, command | dict(content))
        names = manifest["files"]
        self.require_room_for(names)
        # Should the run be killed in between, the next one still knows which files are ours.
        unfinished = {"complete": False, "files": sorted({*names, *self._ours})}
        write_json(self.path / MANIFEST, staged_manifest(self.staging, command) | unfinished)
        for name in self._ours:
            (self.path / name).unlink(missing_ok=True)
            _remove_empty_folders((self.path / name).parent, until=self.path)
        for name in names:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.staging / name).replace(self.path / name)
        write_json(self.path / MANIFEST, manifest)


def staged_manifest(staging: Path, content: Mapping[str, Any]) -> dict[str, Any]:
    """Return what run.json would hold if the files that are now staged were published."""
    staged = sorted(file for file in staging.rglob("*") if file.is_file())
    return {
        "format_version": FORMAT_VERSION,
        "command": "run",
        "complete": True,
        "versions": {"hydrogeo": __version__},
        **content,
        "files": [file.relative_to(staging).as_posix() for file in staged],
    }


@contextlib.contextmanager
def holding(path: Path, command: str) -> Iterator[RunFolder]:
    """Lock a run folder. If the block fails, the folder is left as it was found."""
    if path.exists() and not path.is_dir():
        raise OutputError("{path} is a file. Give a folder for the results.", path=path)
    existing = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    try:
        path.mkdir(parents=True, exist_ok=True)
        with FileLock(path / _LOCK, timeout=0):
            try:
                shutil.rmtree(path / _STAGING, ignore_errors=True)
                (path / _STAGING).mkdir()
                yield RunFolder(path, command)
            finally:
                shutil.rmtree(path / _STAGING, ignore_errors=True)
                with contextlib.suppress(OSError):
                    (path / _LOCK).unlink()
    except Timeout as error:
        raise OutputError(
            "Another run is writing to {path}. Wait, or use another folder.", path=path
        ) from error
    except OSError as error:
        raise cannot_write(Path(error.filename or path), error) from error
    finally:
        _remove_empty_folders(path.absolute(), until=existing.absolute())


def _earlier_manifest(path: Path, command: str) -> dict[str, Any]:
    if not (path / MANIFEST).exists():
        return {}
    manifest = read_versioned_json(path / MANIFEST, FORMAT_VERSION)
    if manifest.get("command", command) != command:
        raise OutputError(
            "{path} holds the results of 'hydrogeo {command}', which would be lost. Choose "
            "another folder.",
            path=path,
            command=manifest["command"],
        )
    return manifest


def _remove_empty_folders(folder: Path, until: Path) -> None:
    with contextlib.suppress(OSError):
        while folder != until:
            folder.rmdir()
            folder = folder.parent
