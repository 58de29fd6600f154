"""Finding and decoding the user's files, and writing ours safely."""

import codecs
import glob
import json
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hydrogeo.core.errors import InputError, OutputError, suggestion
from hydrogeo.core.messages import message

FilePath = str | os.PathLike[str]
FilePaths = FilePath | Iterable[FilePath]

MAX_TEXT_BYTES = 2_000_000_000
WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"  # no file or folder may have such a name

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: FilePath) -> Path:
    """Return the path, or say why there is no file there."""
    path = Path(path).expanduser()
    if path.is_file():
        return path
    if path.is_dir():
        raise InputError("{path} is a folder, not a file. Name the file inside it.", path=path)
    if not path.parent.is_dir():
        raise InputError(
            "{path}: file not found; there is no folder {parent}. Fix the path.",
            path=path,
            parent=path.parent,
        )
    alike = [other.name for other in path.parent.iterdir() if other.suffix == path.suffix]
    hint = suggestion(path.name, sorted(alike)) if alike else message("Fix the path.")
    raise InputError("{path}: file not found. {hint}", path=path, hint=hint)


def matching_files(paths: FilePaths, suffixes: Collection[str], what: str) -> list[Path]:
    """The files that paths, globs and folders stand for; a folder gives those with the suffixes."""
    files: list[Path] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        if path.is_dir():
            found = [file for file in path.iterdir() if file.suffix.lower() in suffixes]
        elif not path.exists() and glob.has_magic(str(path)):
            # The folders that exist are literal, whatever brackets their names hold.
            folder = next(parent for parent in path.parents if parent.is_dir())
            found = list(folder.glob(str(path.relative_to(folder))))
        else:
            files.append(existing_file(path))
            continue
        found = [file for file in found if file.is_file() and not file.name.startswith((".", "~$"))]
        if not found:
            raise InputError(
                "No {what} file matches {path}. Fix the path or the pattern.", what=what, path=path
            )
        files += sorted(found)
    if not files:
        raise InputError("The list of {what} files is empty. Name at least one.", what=what)
    return list(dict.fromkeys(files))


def require_readable_size(name: object, size_bytes: int) -> None:
    """Refuse, before reading it, what is too large to be a table or a project file."""
    if size_bytes > MAX_TEXT_BYTES:
        raise InputError(
            "{name} holds {size_gb:,.1f} GB, and the limit is {limit_gb:g} GB. Export fewer "
            "stations or years, or split it into several files.",
            name=name,
            size_gb=size_bytes / 1000000000.0,
            limit_gb=MAX_TEXT_BYTES / 1000000000.0,
        )


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file within the size limit."""
    path = existing_file(path)
    require_readable_size(path, path.stat().st_size)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            "{path} cannot be read ({cause}). Close any program that holds it.",
            path=path,
            cause=error.strerror,
        ) from error


def read_text(path: FilePath) -> str:
    """Return the decoded content of a file."""
    return as_text(read_bytes(path), str(path))


def as_text(raw: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed."""
    text = _decode(raw).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            "{name} is not a text file. Save it as CSV or plain text, in UTF-8.", name=name
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(raw: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    start = raw[:400]
    if not encodings and start.count(0) > len(start) / 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in [*encodings, "utf-8"]:
        with suppress(UnicodeDecodeError):
            return raw.decode(encoding)
    # UTF-8 with a few bytes of Windows-1252 pasted in, or Windows-1252 throughout.
    mixed = raw.decode("utf-8-sig", "surrogateescape")
    sound, stray = (len(re.findall(kind, mixed)) for kind in ("[\xa0-\u024f]", "[\udc80-\udcff]"))
    if sound < stray and not raw.startswith(codecs.BOM_UTF8):
        return raw.decode("cp1252", "replace")
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary file or folder name that becomes `path` only if the block ends well."""
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            if partial.is_dir():
                shutil.rmtree(partial)
            else:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> OutputError:
    """Return the error for a failed write."""
    return OutputError(
        "{path} cannot be written ({cause}). Check the folder's permissions and free space, and "
        "close any program that holds its files.",
        path=path,
        cause=error.strerror or error,
    )


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write JSON in UTF-8; dates and paths become text."""
    with replacing(path) as partial:
        text = json.dumps(content, indent=2, ensure_ascii=False, default=str)
        partial.write_text(text + "\n", encoding="utf-8")


def read_versioned_json(path: Path, newest_version: int) -> dict[str, Any]:
    """Read one of our JSON files, refusing a format from a later release."""
    try:
        content = json.loads(read_text(path))
        is_newer = content["format_version"] > newest_version
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(
            "{path} is damaged, or hydrogeo did not write it. Restore it or use another folder.",
            path=path,
        ) from error
    if is_newer:
        raise InputError(
            "{path} has format version {format_version}, and this release reads up to "
            "{newest_version}. Upgrade hydrogeo.",
            path=path,
            format_version=content["format_version"],
            newest_version=newest_version,
        )
    return content


def safe_names(names: Iterable[str]) -> list[str]:
    """Folder names that differ from one another, and that Windows accepts too.

    >>> safe_names(["01064300", "../Río Piura", "nul", "A", "a"])
    ['01064300', 'Río_Piura', 'nul_', 'A', 'a_']
    """
    taken: dict[str, str] = {}
    for given in names:
        name = re.sub(r"[^\w-]+", "_", given).strip("_")[:60] or "_"
        while name.lower() in taken or re.fullmatch(WINDOWS_DEVICES, name.lower()):
            name += "_"
        taken[name.lower()] = name
    return list(taken.values())
