"""The key of a stage follows from its arguments."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
import xarray as xr

from hydrogeo.runs.fingerprints import Fingerprints
from hydrogeo.runs.stages import Stages


def digest(*values):
    return Fingerprints().digest(*values)


def write_nothing(*_):
    pass


def unreadable(days):
    def fail(block):
        raise AssertionError("a key computed a lazy cube")

    return xr.DataArray(da.zeros(days).map_blocks(fail, meta=np.empty(0)))


def test_what_could_hide_an_input_is_refused(tmp_path):
    def nested(folder):
        pass

    for write, cause in [
        (nested, "more than its arguments"),
        (partial(write_nothing, lambda: 0), "more than its arguments"),
        (partial(write_nothing, [object()]), "object has no digest"),
        (partial(write_nothing, unreadable(3)), "derive"),
    ]:
        with pytest.raises(TypeError, match=cause):
            Stages(tmp_path).write("stage", write)


def test_a_lazy_cube_stands_for_the_call_that_made_it(tmp_path):
    def key(days):
        stages = Stages(tmp_path)
        stages.write("stage", partial(write_nothing, stages.derive(partial(unreadable, days))))
        return stages.records["stage"]["key"]

    assert key(3) == key(3) != key(4)


@pytest.mark.parametrize("name", ["soil.shp", "*.shp", "."])
def test_a_path_stands_for_its_files_and_their_sidecars(tmp_path, name):
    (tmp_path / "soil.shp").write_text("shapes")
    (tmp_path / "soil.prj").write_text("one CRS")
    before = digest({"maps": [tmp_path / name]})
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "run.json").write_text("{}")
    assert digest({"maps": [tmp_path / name]}) == before
    (tmp_path / "soil.prj").write_text("another")
    assert digest({"maps": [tmp_path / name]}) != before


def test_an_arrays_unit_counts_and_its_label_does_not():
    rain = xr.DataArray([1.0, np.nan], attrs={"units": "mm"})
    assert digest(rain) == digest(rain.assign_attrs(long_name="rain"))
    assert digest(rain) != digest(rain.assign_attrs(units="in"))
