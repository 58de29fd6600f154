"""Reading synthetic station files, beside pandas.read_csv on the clean file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import best_seconds

import hydrogeo as hg


def synthetic_rain(stations: int, years: int) -> pd.DataFrame:
    """Wet on a third of the days, with a tenth missing."""
    rng = np.random.default_rng(0)
    days = pd.date_range("1970-01-01", periods=round(365.25 * years), name="date")
    shape = (len(days), stations)
    values = rng.gamma(0.8, 10, shape).round(1) * (rng.random(shape) < 0.33)
    values[rng.random(shape) < 0.1] = np.nan
    return pd.DataFrame(
        values, days, pd.Index([f"{i:05d}" for i in range(stations)], name="station")
    )


def main() -> None:
    """The ratio to pandas for each layout, and the growth with ten times the stations."""
    with tempfile.TemporaryDirectory() as scratch:
        path, seconds = Path(scratch, "rain.csv"), {}
        for stations in (50, 500, 5000):
            synthetic_rain(stations, 50).to_csv(path)
            seconds[stations] = best_seconds(
                partial(hg.read_gauges, path), 3 if stations > 500 else 7
            )
            peer_s = best_seconds(partial(pd.read_csv, path), 3 if stations > 500 else 7)
            print(
                f"wide, {stations} stations: {seconds[stations]:.2f} s, "
                f"{seconds[stations] / peer_s:.2f} x pandas"
            )
            if stations == 500:
                clean_s = peer_s
        print(
            f"ten times the stations: {seconds[500] / seconds[50]:.1f} x, "
            f"then {seconds[5000] / seconds[500]:.1f} x"
        )

        rain = synthetic_rain(500, 50)
        rain.to_csv(path, sep=";", decimal=",", na_rep="S/D", date_format="%d/%m/%Y")
        ours_s = best_seconds(partial(hg.read_gauges, path))
        print(
            f"wide, with ; and S/D and day first: {ours_s:.2f} s, "
            f"{ours_s / clean_s:.2f} x pandas on the clean file"
        )
        rain.stack().dropna().rename("value").to_csv(path)
        ours_s, peer_s = (
            best_seconds(partial(read, path)) for read in (hg.read_gauges, pd.read_csv)
        )
        print(f"long, 500 stations: {ours_s:.2f} s, {ours_s / peer_s:.2f} x pandas")


if __name__ == "__main__":
    main()
