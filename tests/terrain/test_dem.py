import zipfile

import numpy as np
import pytest

import hydrogeo as hg
from tests.synthetic import raster


@pytest.fixture
def tiles(tmp_path):
    """Two SRTM tiles side by side, in which a height is its row plus its mosaic column."""
    folder = tmp_path / "años [1]"
    folder.mkdir()
    row, column = np.mgrid[:1201, :1201]
    for name, shift in (("S06W080", 0), ("S06W079", 1200)):
        (row + column + shift).astype(">i2").tofile(folder / f"{name}.hgt")
    return folder


def test_tiles_share_their_edge_and_lie_where_their_names_say(tiles):
    dem = hg.read_dem(tiles / "*.hgt")
    np.testing.assert_array_equal(dem, np.add(*np.mgrid[:1201, :2401]))
    assert (dem["x"][0], dem["x"][-1], dem["y"][0]) == pytest.approx((-80, -78, -5))
    assert dem.rio.crs.to_epsg() == 4326
    assert hg.read_dem(tiles).equals(dem)


def test_zipped_tiles(tiles):
    for tile in tiles.glob("*.hgt"):
        with zipfile.ZipFile(tiles / f"{tile.stem}.SRTMGL3.hgt.zip", "w") as archive:
            archive.write(tile, tile.name)
    assert hg.read_dem(sorted(tiles.glob("*.zip"))).equals(hg.read_dem(tiles / "*.hgt"))


@pytest.mark.parametrize("name", ["dem.tif", "dem.asc"])
@pytest.mark.parametrize("void", [-32768, -9999, 32767])
def test_rasters_with_an_untagged_void(tmp_path, valley, name, void):
    valley[3, 4] = void
    valley.astype("int16").rio.to_raster(tmp_path / name)
    dem = hg.read_dem(tmp_path / name)
    np.testing.assert_array_equal(dem, valley.where(valley != void))
    np.testing.assert_allclose(dem["x"], valley["x"], atol=1e-8)


def test_a_grid_with_no_crs_needs_one(write):
    path = write(
        "ncols 3\nnrows 3\nxllcorner 500\nyllcorner 0\ncellsize 30\n" + "1 2 3\n" * 3, "d.asc"
    )
    with pytest.raises(hg.InputError, match="states no CRS"):
        hg.read_dem(path)
    assert hg.read_dem(path, crs=32717)["x"].values.tolist() == [515, 545, 575]


def test_bad_files_are_named(tiles, write):
    with pytest.raises(hg.InputError, match="No DEM file matches"):
        hg.read_dem(tiles / "*.tif")
    with pytest.raises(hg.InputError, match="S01W080.hgt is not a whole SRTM tile"):
        hg.read_dem(write("cut short", "S01W080.hgt"))
    with pytest.raises(hg.InputError, match="not a whole zip"):
        hg.read_dem(write("<html>log in</html>", "S01W080.hgt.zip"))
    raster(np.ones((9, 9)), cell=1 / 3600).rio.to_raster(tiles / "finer.tif")
    with pytest.raises(hg.InputError, match="differ in cell size"):
        hg.read_dem(tiles)
