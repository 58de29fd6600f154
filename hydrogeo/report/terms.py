"""The words and the columns that several documents share.

Each list of words holds for one kind of hydrogeo's own keys, such as "test" in a column of periods,
so a model or a station named "test" keeps its name. A key that a list lacks is shown as it is.
"""

from dataclasses import dataclass

from hydrogeo.core.messages import Message, capitalised, message
from hydrogeo.report.document import (
    Column,
)

PERIODS = {
    "train": message("train"),
    "validation": message("validation"),
    "test": message("test"),
    "leave-one-out": message("leave-one-out"),
}
METHODS = {
    "external-drift": message("external-drift"),
    "regression": message("regression"),
    "normal-ratio": message("normal-ratio"),
}
RAIN_UNITS = {"mm a year": message("mm a year")}


# The keys that many models' summaries share. A model's own key may itself be a `Message`.
MODEL_FACTS = {
    "layers": message("layers"),
    "weights": message("weights"),
    "stable": message("stable"),
    "rain_factor": message("rain factor"),
    "members": message("members"),
    "networks": message("networks"),
    "gauges": message("gauges"),
    "channels": message("channels"),
    "components": message("components"),
    "screened": message("screened"),
    "calibrated": message("calibrated"),
    "regional_share": message("share of the regional networks"),
    "hybrid_share": message("share of the hybrid"),
    "narx_share": message("share of NARX"),
}


@dataclass(frozen=True)
class _ForecastStep:
    """The phrases that hold the step of a forecast, whose gender differs in some languages."""

    by: Message
    one_ahead: Message
    lead: Message


FORECAST_STEPS = {
    "day": _ForecastStep(message("by day"), message("One day ahead"), message("Lead (days)")),
    "pentad": _ForecastStep(
        message("by pentad"), message("One pentad ahead"), message("Lead (pentads)")
    ),
}


METHODS_TITLE = message("Methods and sources")
METHOD_COLUMNS = (message("Topic"), message("How it was done"), message("Source"))
MONTHS = {
    1: message("January"),
    2: message("February"),
    3: message("March"),
    4: message("April"),
    5: message("May"),
    6: message("June"),
    7: message("July"),
    8: message("August"),
    9: message("September"),
    10: message("October"),
    11: message("November"),
    12: message("December"),
}

SITE = Column(message("Site"), words={})
RETURN_PERIOD = Column(message("Return period (years)"), is_as_given=True)
COVERAGE = Column(message("In the interval"), 2)
SCORES = {
    "model": Column(message("Model"), words={}),
    "n": Column(message("Values"), 0),
    "nse": Column("NSE", 2),
    "kge": Column("KGE", 2),
}


def with_unit(title: str, unit: str) -> Message:
    """A title with a capital, and with its unit if it has one."""
    return (
        message("{title:capital} ({unit})", title=title, unit=unit) if unit else capitalised(title)
    )


def limit_columns(unit: str) -> dict[str, Column]:
    """Return the columns `lower` and `upper`."""
    return {
        "lower": Column(with_unit(message("lower 90% limit"), unit)),
        "upper": Column(with_unit(message("upper 90% limit"), unit)),
    }


def years_label(period: float) -> Message:
    """Return a return period, as in a legend."""
    return message("{period:,g} years", period=period)
