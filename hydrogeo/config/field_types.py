"""The kinds of value that several sections of a project file share."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, StringConstraints, ValidationInfo

from hydrogeo.core.messages import message
from hydrogeo.interpolation.method import require_method


def beside_project(path: Any, info: ValidationInfo) -> Path:
    """Return a path of the project file, joined to its folder."""
    if not isinstance(path, str) or not path.strip():
        raise ValueError(message("this must be a path in quotes, not {path}.", path=repr(path)))
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(
            message("in double quotes, \\t or \\n in a path is not a folder. Write / for \\.")
        )
    return Path(str(info.context)) / Path(path.replace("\\", "/")).expanduser()


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list) else [value]


def as_text(value: Any) -> Any:
    """An id or a code may be written without quotes."""
    return str(value) if isinstance(value, int) else value


def as_table(value: Any) -> Any:
    """Let a bare path stand for `{ path = ... }`."""
    return value if isinstance(value, dict) else {"path": value}


InputPath = Annotated[Path, BeforeValidator(beside_project)]
InputPaths = Annotated[list[InputPath], BeforeValidator(as_list)]
Text = Annotated[str, BeforeValidator(as_text)]
Crs = Text | None
Method = Annotated[str, StringConstraints(to_lower=True), AfterValidator(require_method)]
