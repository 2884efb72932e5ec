"""Draw the fault rates from their uncertainty. `docs/explaining.md` gives the method.

Each rate has a *centre*, which is its mean over the draws. The sections of a protection zone of
today share one multiplier for each kind of fault, with a mean of 1 and a gamma distribution.
"""

import numpy as np

from evaluator.kernel.contributions import nearest_above
from evaluator.kernel.detail import PERMANENT_HARM, TEMPORARY_HARM
from evaluator.kernel.evaluation import Evaluator
from evaluator.model.feeder import Feeder, Floats
from optimizer.study.keys import Uncertainty

HARM_OF_KIND = [PERMANENT_HARM, TEMPORARY_HARM, PERMANENT_HARM]  # the last is of equipment
MAX_MULTIPLIERS = 6_000_000  # a file with so many zones gets fewer draws
FEWEST_DRAWS = 100


class RateDraws:
    """The draws are the same for the same study, whatever its seed.

    Attributes:
        count: Of the draws.
        zone: By section.
        faults: Sections x kinds: faults a year, at the centre.
        multipliers: Zones x kinds x draws.
    """

    def __init__(self, evaluator: Evaluator, keys: Uncertainty) -> None:
        feeder = evaluator.feeder
        openers = np.unique(evaluator.blocks().opener)
        self.zone = nearest_above(feeder, openers)
        rates, spreads = _centres(feeder, keys), np.full((len(feeder), 3), keys.spread)
        if known := feeder.rate_uncertainty:
            rates = np.where(np.isnan(known.expected_rates), rates, known.expected_rates)
            spreads[:, :2] = np.where(np.isnan(known.spreads), keys.spread, known.spreads)
        line_faults = rates * feeder.length_km[:, np.newaxis]
        self.faults = np.column_stack([line_faults, feeder.equipment_rate])

        # A zone takes the mean spread of its faults.
        weighted, total = (self._by_zone(self.faults * by, 0) for by in (spreads, 1.0))
        variance = np.divide(weighted, total, np.zeros_like(total), where=total > 0) ** 2
        draws = self.count = max(FEWEST_DRAWS, min(keys.draws, MAX_MULTIPLIERS // variance.size))
        self.multipliers = np.ones((*variance.shape, draws))
        varies = variance > 1e-12
        shapes = 1 / variance[varies][:, np.newaxis]
        gammas = np.random.default_rng(0).standard_gamma(shapes, (len(shapes), draws))
        self.multipliers[varies] = gammas / shapes

    def sums(self, details: Floats, first: int = 0) -> Floats:
        """Layouts x draws: what the faults add up to. `details` are of sections from `first` on."""
        harms = details[..., HARM_OF_KIND] * self.faults[first : first + details.shape[1]]
        by_zone = self._by_zone(harms, first)
        zones = self.multipliers[self.zone[first] : self.zone[first] + by_zone.shape[1]]
        return by_zone.reshape(len(details), -1) @ zones.reshape(-1, self.count)

    def _by_zone(self, values: Floats, first: int) -> Floats:
        """The sections are the last axis but one. They make whole feeders, so whole zones."""
        zones = self.zone[first : first + values.shape[-2]] - self.zone[first]
        order = zones.argsort(kind="stable")
        starts = np.searchsorted(zones[order], range(zones.max() + 1))
        return np.add.reduceat(values[..., order, :], starts, axis=-2)


def _centres(feeder: Feeder, keys: Uncertainty) -> Floats:
    """Sections x the two line rates. No line never fails, so a rate of 0 is not believed."""
    rates = np.column_stack([feeder.permanent_rate, feeder.temporary_rate])
    km = np.add.reduceat(feeder.length_km, feeder.roots)[:, np.newaxis]
    faults = np.add.reduceat(rates * feeder.length_km[:, np.newaxis], feeder.roots)
    means = np.divide(faults, km, np.zeros_like(faults), where=km > 0)
    doubted = keys.zero_rate_share * feeder.of_own_feeder(means)
    # Cable has permanent faults alone, so a temporary rate of 0 beside one that is not stands.
    return np.where((rates == 0) & (rates[:, :1] == 0), doubted, rates)
