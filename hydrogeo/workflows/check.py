"""`hydrogeo check`: all that a run does before training, with nothing written."""

from hydrogeo.config.project import read_project
from hydrogeo.core.errors import recording_warnings
from hydrogeo.core.files import FilePath
from hydrogeo.core.progress import showing_progress
from hydrogeo.pipeline.facts import describe
from hydrogeo.pipeline.preparation import prepare


def check(project: FilePath, *, progress: bool = True) -> dict[str, str]:
    """Raise and warn as a run would about a project's inputs.

    Args:
        project: The project file.
        progress: Show the stages on standard error.

    Returns:
        A line about each input and each choice, by its label, such as "Basin" or "Rain".
    """
    settings = read_project(project)
    with recording_warnings(), showing_progress(progress):
        return describe(prepare(settings))
