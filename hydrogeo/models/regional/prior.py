"""The hybrid's usual parameters in a kind of basin, as learnt from many."""

from dataclasses import dataclass

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.models.regional.basin.neighbours import kriging_weights
from hydrogeo.models.regional.network.lstm import Singles


@dataclass(frozen=True)
class HybridPrior:
    """Each parameter's logit: a linear function of the attributes, plus what neighbours add."""

    parameters: tuple[str, ...]
    coefficients: Floats  # (1 + encoded attribute, parameter)
    departures: Floats  # (basin, parameter): what each basin's own flow added
    places: Floats  # (basin, 2): longitude and latitude

    def logits(self, encoded_attributes: Singles, place: Floats) -> dict[str, float]:
        """Return the logits of one basin, whose place is a table of one row."""
        borrowed = kriging_weights(self.places, place)[0] @ self.departures
        logits = np.r_[1, encoded_attributes] @ self.coefficients + borrowed
        return dict(zip(self.parameters, logits.tolist(), strict=True))
