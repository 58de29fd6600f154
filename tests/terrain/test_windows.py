import json
import types
from pathlib import Path

import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.terrain.tiles import Tile

OUTLET = (-79.5, -5.9)


@pytest.fixture
def tiles(tmp_path, monkeypatch):
    """A synthetic valley 150 km long over two SRTM tiles, and a far tile that is damaged."""
    row, column = np.mgrid[:2401, :1201]
    across = abs(column - 600)
    heights = 3000 + 3 * np.where(across < 100, across, 200 - across) - abs(row - 650)
    for name, rows in (("S05W080", slice(1201)), ("S06W080", slice(1200, None))):
        (heights[rows] + 500).astype(">i2").tofile(tmp_path / f"{name}.hgt")
    (tmp_path / "N10W070.hgt").write_text("damaged")
    return tmp_path


def test_the_window_grows_until_the_divide_is_inside(tiles, monkeypatch):
    whole = hg.delineate(hg.read_dem(tiles / "S*.hgt"), *OUTLET)
    widths, read = [], Tile.read
    monkeypatch.setattr(
        Tile, "read", lambda tile, r, c: widths.append(c.stop - c.start) or read(tile, r, c)
    )
    for area_km2 in (None, whole.area_km2):
        assert hg.delineate(tiles, *OUTLET, area_km2).area_km2 == pytest.approx(
            whole.area_km2, rel=1e-6
        )
    assert whole.area_km2 > 2500
    assert max(widths) < 900


def test_a_missing_tile_ends_the_growth(tiles):
    (tiles / "S05W080.hgt").unlink()
    with pytest.raises(hg.InputError, match="north edge.*S05W080"):
        hg.delineate(tiles, *OUTLET)
    with pytest.raises(hg.InputError, match="add the tile N02W075"):
        hg.delineate(tiles, -74.5, 2.5)


def test_too_large_a_dem_is_refused_with_the_resolution_that_fits(tiles, monkeypatch):
    fine = hg.read_dem(tiles / "S*.hgt")
    monkeypatch.setattr("psutil.virtual_memory", lambda: types.SimpleNamespace(available=25e6))
    with pytest.raises(hg.InputError, match="2,401 x 1,201 cells.*resolution_m = 27[78]"):
        hg.read_dem(tiles / "S*.hgt")
    with pytest.raises(hg.InputError, match="resolution_m"):
        hg.delineate(fine, *OUTLET)
    coarse = hg.read_dem(tiles / "S*.hgt", resolution_m=278)
    expected = fine.coarsen(y=3, x=3, boundary="trim").mean()
    np.testing.assert_allclose(coarse, expected, rtol=1e-6)
    np.testing.assert_allclose(coarse["x"], expected["x"])
    with pytest.warns(hg.HydrogeoWarning, match="coarsened"):
        hg.delineate(coarse, *OUTLET)


def test_a_run_records_only_the_tiles_that_it_used(tiles):
    project = tiles / "project.toml"
    project.write_text('[basin]\ndem = "."\noutlet = { lon = -79.5, lat = -4.8 }')
    manifest = (hg.run(project, tiles / "run").folder / "run.json").read_text(encoding="utf-8")
    assert [Path(name).name for name in json.loads(manifest)["input_sha256"]] == ["S05W080.hgt"]
