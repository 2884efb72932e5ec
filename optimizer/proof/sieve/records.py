"""The arrays that the compiled sieve reads and writes, and the arithmetic of one recipe.

A *part* is one list of the recurrence: open, closed or choices, at a section of a zone. A *recipe*
makes ways of a part from the ways of two others. A *way* is a label that also knows its *tally*,
which is the objective that has no hours in it, and how many devices it takes from each stock.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernel.bundles import bundle
from evaluator.kernel.compiled import inlined
from evaluator.kernel.fast import Records
from evaluator.model.devices import GENE_COUNT
from optimizer.proof.envelope import Scratch
from optimizer.proof.records import SPAN, Pass, Tree

NOTHING = 0  # the first part of a network, whose one way is empty
SOURCE = 1  # the kept part whose ways are whole layouts
NONE = -1  # for a zone, a use, or a weight
COUNT_BITS = 10  # for each stock in `counts`. The highest is set once the stock is passed
MOST_COUNTED = 2 ** (COUNT_BITS - 1) - 1

# `cost` has the tally in it, at its price. Tallies are whole numbers, so equal sums are equal.
WAY = np.dtype(
    [(name, "f8") for name in ("cost", "waiting", "moved")]
    + [("tally", "i8"), ("counts", "i8"), ("trace", "i4"), ("other", "i4")]
)
SURROUNDING = np.dtype([(name, "f8") for name in ("cost", "waiting", "moved")])
RECIPE = np.dtype(
    # What it adds to the two ways.
    [("cost", "f8"), ("waiting", "f8"), ("tally", "i8"), ("counts", "i8")]
    # Unless they are `NONE`: it closes the block under a head of this weight, and sets `moved`.
    + [(name, "f8") for name in ("head_weight", "moved", "share")]
    # Its device, the part that it makes, and whether a view has dropped it.
    + [(name, "i4") for name in ("trace", "makes", "is_dropped")]
    # The two parts that it takes and, for each, its next use.
    + [(name, "i4", (2,)) for name in ("takes", "next_use")],
    align=True,
)
PART = np.dtype(
    # The range of its surroundings, as in `envelope.py`; and that of its own ways.
    [(name, "f8") for name in ("least_x", "most_x", "most_y", "share")]
    + [(name, "f8") for name in ("most_waiting", "most_moved")]
    + [(name, SPAN) for name in ("recipes", "ways", "surroundings")]
    # If it is the closed list of an opener: that zone, and the section of its blinker.
    + [("zone", "i4"), ("blinker", "i4")]
    # Its number among the kept parts, or 0. A kept opener has the next of its zone instead.
    + [("kept", "i4"), ("next_opener", "i4")]
)
COUNTERS = np.dtype(
    # How much is in use of each array; `settled` ways are those of the zones that are done.
    [(name, "i8") for name in ("parts", "recipes", "kept_parts", "kept_recipes", "turns")]
    + [(name, "i8") for name in ("ways", "settled", "surroundings", "is_full")]
    + [("zone", "i8")]  # that is being pruned; `NONE` for the source
)
TERMS = np.dtype(
    [(name, "f8") for name in ("cutoff", "tally_unit", "tally_price")]  # the price is of a unit
    + [(name, "i8") for name in ("spare_counts", "passed_bits")]
    + [("counts_of_gene", "i8", (GENE_COUNT,))]
)
# A *view* is the same search with the price of one stock changed, and the cutoff to match.
VIEW = np.dtype([("stock", "i8"), ("price_change", "f8"), ("cutoff", "f8")])


@bundle
class Sieve(NamedTuple):
    """One run of the sieve.

    Attributes:
        tree: The study at the line's prices.
        solved: The recurrence's pass over it.
        rest: The same, with no price on the tally.
        tallied: The same, with the tally alone.
        terms: One record, as is the next.
        counters: How far the run has come.
        scratch: For envelopes and traces.
        parts: Of the zone in hand, each after those that it takes.
        recipes: Of those parts.
        choices_at: By section and case: its part of choices, in the zone in hand.
        opened_at: By case: the open part of the section in hand.
        kept_parts: Those of all zones that a layout under the cutoff can use.
        kept_recipes: Theirs.
        first_use: By kept part: twice a kept recipe that takes it, plus which of the two it is.
        blinks_evenly: By zone: all below it blink its saver's customers, whatever the layout.
        first_opener: By zone: a kept part that is its closed list. Each blinker has its own.
        turns: The kept parts, each before those that it takes.
        surroundings: The kept parts' lists of them. See `pruning.py`.
        ways: The parts' lists of them.
        candidates: Two rows of room, in which a list of ways is made and sorted.
        views: The first has the line's own prices.
        seen: By kept part and view: its span of surroundings.
    """

    tree: Tree
    solved: Pass
    rest: Tree
    tallied: Tree
    terms: Records
    counters: Records
    scratch: Scratch
    parts: Records
    recipes: Records
    choices_at: np.ndarray
    opened_at: np.ndarray
    kept_parts: Records
    kept_recipes: Records
    first_use: np.ndarray
    blinks_evenly: np.ndarray
    first_opener: np.ndarray
    turns: np.ndarray
    surroundings: Records
    ways: Records
    candidates: Records
    views: Records
    seen: Records


@inlined
def outcome(recipe: Records, one: Records, two: Records) -> tuple[float, float, float]:
    """The `cost`, `waiting` and `moved` that a recipe makes of two ways."""
    cost, waiting = one.cost + two.cost + recipe.cost, one.waiting + two.waiting + recipe.waiting
    moved = one.moved + two.moved
    if recipe.head_weight != NONE:
        cost, waiting = cost + waiting * (recipe.head_weight - recipe.share * moved), 0.0
    return cost, waiting, moved if recipe.moved == NONE else recipe.moved


@inlined
def is_shift(recipe: Records, ones: Records, twos: Records) -> bool:
    """Whether a recipe only adds one way to each of a list, so that few of them become needless."""
    has_one = ones.stop - ones.start == 1 or twos.stop - twos.start == 1
    return has_one and recipe.head_weight == NONE


@inlined
def fits(sieve: Sieve, surroundings: Records, room: float, waiting: float, moved: float) -> bool:
    """Whether some of a span of surroundings add less than `room` to the cost of a way."""
    for index in range(surroundings.start, surroundings.stop):
        around = sieve.surroundings[index]
        if around.cost + around.waiting * waiting - around.moved * moved < room:
            return True
    return False


@inlined
def propose(scratch: Scratch, cost: float, waiting: float, moved: float) -> None:
    """As `envelope.propose`, for a label with no trace."""
    label = scratch.draft[scratch.counters[0].drafted]
    label.cost, label.waiting, label.moved = cost, waiting, moved
