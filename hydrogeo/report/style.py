"""The look that all figures share."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
WATER = "#0B5FA5"
RAIN = "#56B4E9"
INK = "#1A1A1A"


@contextmanager
def house_style() -> Iterator[None]:
    """Small type, and names that are drawn as they are written, dollar signs too."""
    with mpl.rc_context({"font.size": 9, "text.parse_math": False, "legend.frameon": False}):
        yield


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that needs no screen and stays out of pyplot's list."""
    return Figure(figsize=(width_in, height_in), layout="constrained")
