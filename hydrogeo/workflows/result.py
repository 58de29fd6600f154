"""What `run` and `check_stations` return."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.errors import InputError
from hydrogeo.core.figures import house_style
from hydrogeo.core.messages import message, numeral, spoken
from hydrogeo.forcing.build import basin_mean
from hydrogeo.report.charts import hydrograph_chart
from hydrogeo.runs.folder import REPORT
from hydrogeo.runs.run import open_results

_TASKS = {
    "simulation": message("simulation"),
    "forecast": message("forecast"),
    "event": message("event"),
}
_MOST_LEADS_SHOWN = 10


@dataclass(frozen=True, repr=False)
class RunResult:
    """Where a run was written, and how it went. `open_run` reads the rest of its folder.

    Attributes:
        folder: The run folder.
        metrics: The rows of metrics.csv; none without models.
        flags: The doubts about the station records, as from `stations.find_flags`.
        warnings: The run's warnings, the gravest first.
    """

    folder: Path
    metrics: pd.DataFrame
    flags: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / REPORT

    def table(self, name: str) -> pd.DataFrame:
        """Read one of the folder's CSV files.

        Args:
            name: The file's name without its suffix, such as "hydrographs" or "forecasts".

        Returns:
            Its rows, with real dates.
        """
        return open_results(self.folder).table(name)

    @house_style()
    def plot(self, start: Any = None, end: Any = None) -> Figure:
        """Draw the observed and the simulated flow, in m³/s, under the basin's rain.

        Args:
            start: The first day, month or year; by default the record's.
            end: The last one.

        Returns:
            The figure.
        """
        run = open_results(self.folder)
        flows_m3s = run.table("hydrographs").set_index("date")[start:end]
        if flows_m3s.empty or run.forcing is None:
            raise InputError(
                "The run has no day from {start} to {end}. Choose other dates.",
                start=start,
                end=end,
            )
        return hydrograph_chart(flows_m3s, basin_mean(run.forcing["pr"]).to_series())

    def __repr__(self) -> str:
        heading = f"<Run in {self.folder}: {len(self.warnings)} warnings, {len(self.flags)} flags>"
        return "\n\n".join([heading, *score_tables(self.metrics)])


def score_tables(metrics: pd.DataFrame) -> list[str]:
    """Return the test scores as text, in a small table for each task."""
    tables = []
    for task, rows in metrics[metrics["period"] == "test"].groupby("task", sort=False):
        title = message("Test scores, {task}", task=_TASKS.get(str(task), task))
        shown = rows.set_index("model")[["nse", "kge", "pbias"]]
        if task == "forecast":
            title = message("{title} (NSE by lead)", title=title)
            shown = rows.pivot_table("nse", "model", "lead", sort=False).iloc[:, :_MOST_LEADS_SHOWN]
        text = shown.rename_axis(index=None, columns=None).to_string(
            float_format=lambda score: spoken(numeral(f"{score:.2f}")), na_rep=""
        )
        tables.append(f"{spoken(title)}:\n{text}")
    return tables
