import subprocess
import sys

import pytest

import hydrogeo as hg


def test_every_public_name_loads():
    for module in (hg, hg.models, hg.samples, hg.scores, hg.stations):
        assert all(getattr(module, name) is not None for name in module.__all__)
    with pytest.raises(AttributeError):
        hg.no_such_name  # noqa: B018


def test_nothing_but_a_network_loads_tensorflow():
    code = (
        "import sys, hydrogeo, hydrogeo.cli\n"
        "assert 'numpy' not in sys.modules\n"
        "from hydrogeo import *\n"
        "models.Huites()\n"
        "assert not {'tensorflow', 'keras'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
