import shutil

import pytest

from hydrogeo.cli import main
from hydrogeo.workflows.demo import write_demo


@pytest.fixture(scope="session")
def demo_inputs(tmp_path_factory):
    """The demo with its outlet's gauge alone."""
    project = write_demo(tmp_path_factory.mktemp("demo inputs"))
    text = project.read_text("utf-8")
    network = text[text.index("[flow]") : text.index("[split]")]
    outlet = '[flow]\nseries = "inputs/synthetic_flow_m3s.csv"\n\n'
    project.write_text(text.replace(network, outlet), "utf-8")
    return project.parent


@pytest.fixture
def project(demo_inputs, tmp_path):
    """The demo's project file with only some sections, and with (old, new) edits."""
    folder = shutil.copytree(demo_inputs, tmp_path / "cuenca del río")

    def edited(*edits, sections=None):
        text = (demo_inputs / "project.toml").read_text(encoding="utf-8")
        if sections is not None:
            text = "\n\n".join(b for b in text.split("\n\n") if any(s in b for s in sections))
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (folder / "project.toml").write_text(text, encoding="utf-8")
        return folder / "project.toml"

    return edited


@pytest.fixture
def command(capsys):
    """Run the command line; return its exit code, its output and its error output."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
