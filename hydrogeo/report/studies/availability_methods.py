"""The methods and sources of `hydrogeo availability`."""

from hydrogeo.analysis.availability.ecological import EcologicalRule
from hydrogeo.core.messages import message
from hydrogeo.report.studies.document import Method


def availability_methods(rule: EcologicalRule | None, persistence_pct: float) -> list[Method]:
    """The rows of the sheet."""
    methods = [
        Method(
            message("Observed or simulated"),
            message(
                "A gauge with ten values of every calendar month is used alone. A shorter one is "
                "completed with the simulation, less its first year. A month counts if it lacks no "
                "more than a tenth of its days. Flows are as the river runs, with the uses that it "
                "already has: they are not naturalised."
            ),
        ),
        Method(
            message("Monthly persistence"),
            message(
                "The value of rank m among a calendar month's n means is exceeded in m / (n + 1) "
                "of the years. Beyond the driest year the curve goes on as a lognormal one. The "
                "limits are those of that order statistic."
            ),
            "Weibull (1939); Hutson (1999)",
        ),
        Method(
            message("Duration curve"),
            message(
                "Of all the record's flows, with each season weighted as in a whole year. Q95 is "
                "exceeded 95% of the time. The limits come from resampling whole years."
            ),
            "Searcy (1959); Hesterberg (2015)",
        ),
        Method(
            message("Low flow, Q7,10"),
            message(
                "The lowest 7-day mean of one year in ten: log-Pearson III by moments, with dry "
                "years set apart, on years that start in the wettest month. Where too few values "
                "differ for a fit, it is read from their ranks."
            ),
            "Riggs (1972); Jennings & Benson (1969)",
        ),
        Method(
            message("Confidence limits"),
            message(
                "They allow for the length of the record and, for simulated flows, for the model's "
                "error in the same statistic at the gauges. They do not allow for errors of "
                "gauging, for runs of dry years, or for a change of climate or of use."
            ),
        ),
        Method(
            message("Balance"),
            message(
                "The monthly flow at {pct:g}% persistence, less the ecological flow and the "
                "demand. No water is stored, and no site's demand is taken from another's supply.",
                pct=persistence_pct,
            ),
        ),
    ]
    if rule is not None:
        description = message("The user's own rule: {rule}.", rule=rule.label)
        methods.append(Method(message("Ecological flow"), description))
    return methods
