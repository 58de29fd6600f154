"""The words and the columns that the studies share."""

from hydrogeo.analysis.frequency.screening import SIGNIFICANCE
from hydrogeo.core.messages import Message, capitalised, message
from hydrogeo.report.studies.document import Column

METHODS_TITLE = message("Methods and sources")
METHOD_COLUMNS = (message("Topic"), message("How it was done"), message("Source"))
DISCLAIMER = message(
    "These results claim compliance with no regulation or standard. Whoever signs the study "
    "must judge the data and the methods."
)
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

SITE = Column(message("Site"))
RETURN_PERIOD = Column(message("Return period (years)"), is_as_given=True)


def with_unit(title: str, unit: str) -> Message:
    """A title with a capital, and with its unit if it has one."""
    return (
        message("{title:capital} ({unit})", title=title, unit=unit) if unit else capitalised(title)
    )


def limit_columns(unit: str) -> dict[str, Column]:
    """The columns `lower` and `upper`."""
    return {
        "lower": Column(with_unit(message("lower 90% limit"), unit)),
        "upper": Column(with_unit(message("upper 90% limit"), unit)),
    }


def years_label(period: float) -> Message:
    """A return period, as in a legend."""
    return message("{period:,g} years", period=period)


def yes_or_no(is_so: bool) -> Message:
    """A cell of a column of flags."""
    return message("yes") if is_so else message("no")


def verdict(p_value: float) -> Message:
    """What a test at 5% says of its assumption."""
    return message("rejected") if p_value < SIGNIFICANCE else message("not rejected")
