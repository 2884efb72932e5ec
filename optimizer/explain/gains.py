"""What one more device would gain, on each section in turn."""

import numpy as np

from evaluator.errors import Code
from evaluator.model.devices import IS_UPGRADE
from evaluator.model.feeder import Floats
from evaluator.model.layout import Layout
from optimizer.explain.places import BREACHES
from optimizer.scoring.space import pack_space
from optimizer.scoring.variants import Variants
from optimizer.study.metrics import EQUAL_WITHIN, METRIC_NAMES
from optimizer.study.study import Study
from optimizer.study.words import UNLIMITED

# Each trial evaluates its whole feeder, so the work grows with the square of a feeder's size.
MAX_FEEDER_SECTIONS = 50_000


def gains_of_one_more(study: Study, layout: Layout, gene: int, metric: str) -> Floats:
    """The fall in a metric if one device is added to a layout, whatever the stock and the budget.

    Args:
        study: The study.
        layout: The devices and ties that are there already.
        gene: The kind of device.
        metric: Its name.

    Returns:
        A gain for each section. It is NaN where another device stands that this is no upgrade of,
        and where it would break a rule, or make the layout harder to coordinate.

    Raises:
        InputError: A feeder is too large.
    """
    feeder = study.feeder
    if (largest := int((feeder.end[feeder.roots] - feeder.roots).max())) > MAX_FEEDER_SECTIONS:
        problem = f"A feeder has {largest:,} sections. Gains are for {MAX_FEEDER_SECTIONS:,}."
        raise Code.TOO_LARGE.error(problem, "Optimize with a stock of one more instead.")
    study = study.deciding_ties_of(layout)
    space = pack_space(study)
    space.stocks["limit"] = UNLIMITED
    now = Variants(study, space, study.genome.row(layout), most_sites=1)
    has_room = (layout.devices == 0) | IS_UPGRADE[layout.devices, gene]
    tried = np.flatnonzero(has_room & study.rules.allowed[:, gene])
    edits = np.column_stack([tried, np.full(len(tried), gene)])
    scores, column = now.scores_of(np.arange(len(tried) + 1), edits), METRIC_NAMES.index(metric)
    falls = now.score[column] - scores[:, column]
    falls[abs(falls) <= EQUAL_WITHIN * abs(now.score[column])] = 0.0
    most_breaches = now.score[BREACHES] * (1 + EQUAL_WITHIN)
    gains = np.full(len(feeder), np.nan)
    gains[tried] = np.where((scores[:, BREACHES] <= most_breaches).all(axis=1), falls, np.nan)
    return gains
