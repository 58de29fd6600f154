"""Starting a new project."""

from importlib import resources
from pathlib import Path

from hydrogeo.core.errors import OutputError
from hydrogeo.core.files import replacing


def write_template(path: Path, language: str = "en") -> Path:
    """Write a commented project file; a path that is not a .toml is taken for its folder."""
    if path.suffix.lower() != ".toml":
        path = path / "project.toml"
    if path.exists():
        raise OutputError(
            "{path} already exists, and was left as it is. Give another name.", path=path
        )
    with replacing(path) as partial:
        text = (resources.files("hydrogeo.config") / "template.toml").read_text("utf-8")
        partial.write_bytes(with_language(text, language).encode())
    return path


def with_language(project_text: str, language: str) -> str:
    """One of hydrogeo's own project files, set to a language."""
    return project_text.replace('language = "en"', f'language = "{language}"')
