"""What hydrogeo's own keys, such as "test" in a table's column of periods, are called in a report.

Each list holds for one kind of key alone, so a model or a station named "test" keeps its name.
A key that a list lacks is shown as it is typed.
"""

from dataclasses import dataclass

from hydrogeo.core.messages import Message, message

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

# The columns of the HRU table that come from the DEM. The others are named by the user's layers.
HRU_CRITERIA = {
    "subbasin": message("subbasin"),
    "elevation_band": message("elevation_band"),
    "slope_class": message("slope_class"),
    "aspect": message("aspect"),
}
_ASPECTS = {
    "N": message("N"),
    "NE": message("NE"),
    "E": message("E"),
    "SE": message("SE"),
    "S": message("S"),
    "SW": message("SW"),
    "W": message("W"),
    "NW": message("NW"),
    "flat": message("flat"),
}
_LAYER_CLASSES = {"unclassified": message("unclassified")}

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


def hru_classes(criterion: str) -> dict[str, Message]:
    """The classes that hydrogeo itself names in one column of the HRU table."""
    return _ASPECTS if criterion == "aspect" else _LAYER_CLASSES


@dataclass(frozen=True)
class ForecastStep:
    """The phrases that hold the step of a forecast, whose gender differs in some languages."""

    by: Message
    one_ahead: Message
    lead: Message


FORECAST_STEPS = {
    "day": ForecastStep(message("by day"), message("One day ahead"), message("Lead (days)")),
    "pentad": ForecastStep(
        message("by pentad"), message("One pentad ahead"), message("Lead (pentads)")
    ),
}
