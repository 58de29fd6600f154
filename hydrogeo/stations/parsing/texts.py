"""The texts inside files, workbooks and archives."""

import datetime as dt
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.files import as_text, read_bytes, require_readable_size

SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".dly",
    ".rdb",
    ".day",
    ".mon",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".zip",
)

_ZIP_MARK, _XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Source:
    """One text: a file, a member of an archive, or a sheet written out with tabs."""

    name: str  # for messages
    stem: str  # the id of a station that the text does not name
    text: str
    path: Path | None = None  # where it is a file of its own
    separator: str | None = None  # where that is known

    def head(self, count: int) -> list[str]:
        """Return the first `count` lines, without copying the rest of the text."""
        end = 0
        for _ in range(count):
            end = self.text.find("\n", end) + 1 or len(self.text) + 1
        return self.text[: end - 1].split("\n")


def open_sources(path: Path, sheet: str | None = None) -> list[Source]:
    """Read the texts in a file, a workbook or an archive; of a workbook, `sheet` if given."""
    raw = read_bytes(path)
    if not raw.startswith((_ZIP_MARK, _XLS_MARK)):
        return [Source(str(path), path.stem, as_text(raw, str(path)), path)]
    return _unpack(raw, str(path), path.stem, sheet, may_nest=True)


def _unpack(raw: bytes, name: str, stem: str, sheet: str | None, may_nest: bool) -> list[Source]:
    if raw.startswith(_XLS_MARK):
        return _sheets(raw, name, stem, sheet)
    if not raw.startswith(_ZIP_MARK):
        return [Source(name, stem, as_text(raw, name))]
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            require_readable_size(f"{name}, unpacked,", sum(each.file_size for each in members))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return _sheets(raw, name, stem, sheet)
            if not may_nest:
                raise InputError(
                    "{name} is an archive inside an archive. Unpack the outer one.", name=name
                )
            sources = []
            for member in members:
                inner = PurePosixPath(member.filename)
                if inner.suffix.lower() in SUFFIXES and not inner.name.startswith("."):
                    content = archive.read(member)
                    sources += _unpack(content, f"{name}/{inner}", inner.stem, sheet, False)
                    require_readable_size(name, sum(len(source.text) for source in sources))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            "{name} is damaged or has a password. Download or save it again.", name=name
        ) from error
    if not sources:
        raise InputError(
            "{name} holds no table. It needs a CSV, text or Excel file inside.", name=name
        )
    return sources


def _sheets(raw: bytes, name: str, stem: str, wanted: str | None) -> list[Source]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = workbook.sheet_names
        if wanted is not None and wanted not in titles:
            raise InputError(
                "{name} has no sheet '{wanted}'. {suggestion}",
                name=name,
                wanted=wanted,
                suggestion=suggestion(wanted, titles),
            )
        texts = {}
        for title in titles if wanted is None else [wanted]:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            texts[title] = "\n".join("\t".join(map(_cell_text, row)) for row in rows)
    except CalamineError as error:
        raise InputError(
            "{name} is damaged or has a password. Save it again as .xlsx.", name=name
        ) from error
    texts = {title: text for title, text in texts.items() if text.strip()}
    if not texts:
        raise InputError("{name} is empty. It needs a header and rows of data.", name=name)
    return [
        Source(
            f"{name} [{title}]",
            title if len(titles) > 1 and len(texts) > 1 else stem,
            text,
            None,
            "\t",
        )
        for title, text in texts.items()
    ]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A true 1.234 must never be taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, dt.datetime):
        return f"{cell + dt.timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    return re.sub(r"\s+", " ", str(cell)).replace('"', "″")
