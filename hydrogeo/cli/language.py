"""Which language a command speaks: that of --language, the project or run, or the environment."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from itertools import pairwise
from pathlib import Path

from hydrogeo.core import terminal
from hydrogeo.core.errors import require_language
from hydrogeo.core.messages import SOURCE_LANGUAGE

ENVIRONMENT_VARIABLE = "HYDROGEO_LANGUAGE"

# A project file with a mistake in it is no TOML, and that is when its language matters most.
_LANGUAGE_KEY = re.compile(r"""^\W*?language\s*=\s*["'](\w+)["']""", re.IGNORECASE | re.MULTILINE)
_CHARACTERS_SEARCHED = 100_000


def speaking_as_asked(arguments: Sequence[str]) -> AbstractContextManager[None]:
    """Read --language before the other arguments, so that mistakes in those are told in it."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    asked = [value for option, value in pairwise(words) if option == "--language"]
    language = asked[-1] if asked else os.environ.get(ENVIRONMENT_VARIABLE, "").strip()
    return terminal.speaking(require_language(language or SOURCE_LANGUAGE), is_final=bool(asked))


def speak_as_project(path: Path) -> None:
    """Take the language of a project file. One that cannot be read is reported later."""
    with suppress(OSError), path.expanduser().open(encoding="utf-8", errors="ignore") as file:
        text = re.sub("#.*", "", file.read(_CHARACTERS_SEARCHED))
        if stated := _LANGUAGE_KEY.search(text):
            terminal.adopt(stated[1])


def speak_as_run(folder: Path) -> None:
    """Take the language of a run's project. A folder that holds no run is reported later."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        manifest = json.loads((folder.expanduser() / "run.json").read_bytes())
        terminal.adopt(manifest["settings"]["language"])
