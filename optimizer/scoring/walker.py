"""Edit a layout, score the edit, then keep it or undo it.

Only the feeders that an edit touches are evaluated again. `Study.metrics` and
`violations.broken_rules` are the plain twins of the score.
"""

import numpy as np

from evaluator.kernel.automated import REMOTE_TIE, add_sums
from evaluator.kernel.compiled import as_int, compiled, has_bit, inlined, internal
from evaluator.kernel.detail import past_caps
from evaluator.kernel.fast import link_blocks
from evaluator.model.devices import (
    GENE_BITS,
    IS_AUTOMATIC,
    IS_FUSE,
    IS_UPGRADE,
    NO_STOCK,
    STOCK_OF_GENE,
)
from evaluator.model.indices import SUM_COUNT
from evaluator.protection.fast import count_uncoordinated
from optimizer.scoring.records import (
    FEEDER_CAPS,
    FEEDER_SERIES,
    FEEDER_UNCOORDINATED,
    IN_PAIRS,
    IN_SERIES,
    WALKER_COLUMNS,
    Space,
    TieSpace,
    Walker,
)
from optimizer.study.metrics import (
    BROKEN,
    CHANGES,
    DISTANCE,
    INVESTMENT,
    PAST_CAPS,
    SCORE_COUNT,
    TOTAL_COST,
    UNCOORDINATED,
)

FEW_CHANGES = 32  # a plan this short can give up a change outside its window, to afford one in it


@inlined
def allows(space: Space, section: int, gene: int) -> bool:
    return has_bit(space.sites[section].allowed, gene)


@inlined
def is_tie(space: Space, site: int) -> bool:
    return site >= len(space.sections)


@inlined
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inlined
def _tally(space: Space, walker: Walker, section: int, sign: int) -> None:
    """Count a section's gene in, or out."""
    site, gene, counters = space.sites[section], walker.genes[section], walker.counters[0]
    counters.differing += sign * (gene != site.today)
    counters.banned += sign * (not allows(space, section, gene))
    if is_tie(space, section):
        counters.new_ties += sign * (site.today == 0 and gene != 0)
        counters.remote_ties += sign * (gene == REMOTE_TIE)
    elif site.parent >= 0:
        stock, todays_stock = STOCK_OF_GENE[gene], STOCK_OF_GENE[site.today]
        walker.tally[stock].placed += sign
        if IS_UPGRADE[site.today, gene]:
            walker.tally[stock].upgraded += sign
        elif stock != todays_stock:
            walker.tally[stock].arrived += sign
            walker.tally[todays_stock].left += sign


@inlined
def _set_gene(space: Space, walker: Walker, section: int, gene: int) -> None:
    _tally(space, walker, section, -1)
    walker.genes[section] = gene
    _tally(space, walker, section, 1)


@inlined
def _note_edit(walker: Walker, site: int, feeder: int) -> None:
    pending = walker.edits[walker.counters[0].edits]
    pending.section, pending.was, pending.touches = site, walker.genes[site], feeder
    walker.counters[0].edits += 1


@inlined
def _note_tie_edit(space: Space, ties: TieSpace | None, walker: Walker, site: int) -> None:
    """Once for each end, since they may be on two feeders."""
    if ties is not None:
        for end in range(2):
            near = ties.ties[site - len(space.sections)].near[end]
            _note_edit(walker, site, space.sites[near].feeder)


@internal
def edit(space: Space, walker: Walker, section: int, gene: int) -> None:
    if walker.genes[section] != gene:
        if is_tie(space, section):
            _note_tie_edit(space, space.ties, walker, section)
        else:
            _note_edit(walker, section, space.sites[section].feeder)
        _set_gene(space, walker, section, gene)


@internal
def undo(space: Space, walker: Walker) -> None:
    for index in range(walker.counters[0].edits - 1, -1, -1):
        _set_gene(
            space, walker, as_int(walker.edits[index].section), as_int(walker.edits[index].was)
        )
    walker.counters[0].edits = 0


@internal
def _score_feeder(space: Space, walker: Walker, feeder: int, score: np.ndarray) -> None:
    count = link_blocks(space.sections, walker.genes, space.roots[feeder], walker.blocks)
    for column in range(SUM_COUNT):
        score[column] = 0.0
    genes, blocks = walker.genes, walker.blocks
    add_sums(space.sections, space.automation, walker.kin, genes, blocks, count, score)
    at = (genes, blocks)
    score[FEEDER_CAPS] = past_caps(space.sections, space.automation, walker.kin, at, count)
    score[FEEDER_UNCOORDINATED] = count_uncoordinated(
        space.protection, walker.protection_room, genes, blocks, count
    )
    in_series, broken = walker.in_series, 0
    in_series[0, 0], in_series[0, 1] = 1, 0
    for index in range(1, count):
        block = walker.blocks[index]
        site, gene = space.sites[block.head], block.gene
        automatic = in_series[index, 0] = in_series[block.parent, 0] + IS_AUTOMATIC[gene]
        fuses = in_series[index, 1] = in_series[block.parent, 1] + IS_FUSE[gene]
        broken += IS_FUSE[gene] & (fuses > site.max_fuses)
        if IS_AUTOMATIC[gene]:
            untouched = STOCK_OF_GENE[gene] == STOCK_OF_GENE[site.today]
            broken += (automatic > site.max_automatic) + (fuses > site.max_fuses_above * untouched)
    score[FEEDER_SERIES] = broken


@internal
def _broken_pairs(space: Space, genes: np.ndarray) -> int:
    broken = 0
    for pair in space.pairs:
        for first in space.pair_sections[pair.start : pair.middle]:
            if not has_bit(pair.first_genes, genes[first]):
                continue
            spared = STOCK_OF_GENE[genes[first]] == STOCK_OF_GENE[space.sites[first].today]
            for second in space.pair_sections[pair.middle : pair.stop]:
                if second != first and has_bit(pair.second_genes, genes[second]):
                    stays = STOCK_OF_GENE[genes[second]] == STOCK_OF_GENE[space.sites[second].today]
                    broken += not (space.tolerant and spared and stays)
    return broken


@inlined
def overdrawn_ties(ties: TieSpace | None, walker: Walker) -> int:
    if ties is None:
        return 0
    counters = walker.counters[0]
    return max(0, counters.new_ties - ties.most_new) + max(
        0, counters.remote_ties - ties.most_remote
    )


@inlined
def _tie_totals(
    space: Space, ties: TieSpace | None, genes: np.ndarray
) -> tuple[float, float, float]:
    """The investment in ties, their upkeep, and their changes."""
    investment, upkeep, changes = 0.0, space.todays_tie_upkeep, 0.0
    if ties is not None:
        for site in range(len(space.sections), len(genes)):
            if genes[site] != space.sites[site].today:
                tie = ties.ties[site - len(space.sections)]
                investment += tie.investment[genes[site]]
                upkeep += tie.upkeep[genes[site]]
                changes += 1
    return investment, upkeep, changes


@inlined
def _overdrawn(space: Space, walker: Walker) -> int:
    over = walker.counters[0].banned + overdrawn_ties(space.ties, walker)
    for stock in range(NO_STOCK):
        over += max(0, walker.tally[stock].placed - space.stocks[stock].limit)
    return over


@inlined
def _finish_score(space: Space, walker: Walker, score: np.ndarray) -> None:
    investment, upkeep, changes = _tie_totals(space, space.ties, walker.genes)
    for stock in range(NO_STOCK):
        tally, prices = walker.tally[stock], space.stocks[stock]
        moves = min(tally.arrived, tally.left)
        investment += moves * prices.move + (tally.arrived - moves) * prices.install
        investment += (tally.left - moves) * prices.remove + tally.upgraded * prices.upgrade
        upkeep += tally.placed * prices.upkeep
        changes += tally.arrived + tally.left - moves + tally.upgraded
    score[INVESTMENT], score[CHANGES] = investment, changes
    score[TOTAL_COST] = investment / space.present_worth_years + upkeep + score[space.outage_column]
    score[DISTANCE] = changes + walker.counters[0].differing / (len(walker.genes) + 1)
    score[BROKEN] = _overdrawn(space, walker) + score[IN_SERIES] + score[IN_PAIRS]


def load(space: Space, walker: Walker, genes: np.ndarray) -> None:
    """`start_from`, for Python. It goes through `score_rows`, which leaves less to compile."""
    score_rows(space, walker, np.array([genes], np.int8), np.empty((1, SCORE_COUNT)))


@internal
def start_from(space: Space, walker: Walker, genes: np.ndarray) -> None:
    """Put the walker on `genes`, and score them from nothing."""
    copy_into(walker.genes, genes)
    counters = walker.counters[0]
    counters.edits = counters.differing = counters.banned = 0
    counters.new_ties = counters.remote_ties = 0
    counters.evaluations, counters.pinned = counters.evaluations + 1, -1
    for tally in walker.tally:
        tally.placed = tally.arrived = tally.left = tally.upgraded = 0
    for section in range(len(genes)):
        _tally(space, walker, section, 1)
    for column in range(WALKER_COLUMNS):
        walker.score[column] = 0.0
    for feeder in range(len(space.roots)):
        _score_feeder(space, walker, feeder, walker.feeder_scores[feeder])
        for column in range(SUM_COUNT):
            walker.score[column] += walker.feeder_scores[feeder, column]
        walker.score[IN_SERIES] += walker.feeder_scores[feeder, FEEDER_SERIES]
        walker.score[PAST_CAPS] += walker.feeder_scores[feeder, FEEDER_CAPS]
        walker.score[UNCOORDINATED] += walker.feeder_scores[feeder, FEEDER_UNCOORDINATED]
    walker.score[IN_PAIRS] = _broken_pairs(space, walker.genes)
    _finish_score(space, walker, walker.score)


@internal
def score_edits(space: Space, walker: Walker) -> bool:
    """Score the pending edits into `trial`. False if there are none, or they break more rules."""
    pending = walker.counters[0].edits
    if pending == 0 or _overdrawn(space, walker) > walker.score[BROKEN]:
        return False
    for index in range(pending):
        if walker.edits[index].section == walker.counters[0].pinned:
            return False
    score_pending(space, walker)
    return walker.trial[BROKEN] <= walker.score[BROKEN]


@inlined
def score_pending(space: Space, walker: Walker) -> None:
    """Score the pending edits into `trial`, whatever they break."""
    trial, pending = walker.trial, walker.counters[0].edits
    walker.counters[0].evaluations += 1
    copy_into(trial, walker.score)
    touches_pair = False
    for index in range(pending):
        touches_pair |= space.sites[walker.edits[index].section].in_pair != 0
        feeder = as_int(walker.edits[index].touches)
        for earlier in range(index):
            if walker.edits[earlier].feeder == feeder:
                feeder = -1
        walker.edits[index].feeder = feeder
        if feeder >= 0:
            new, old = walker.edit_scores[index], walker.feeder_scores[feeder]
            _score_feeder(space, walker, feeder, new)
            for column in range(SUM_COUNT):
                trial[column] = trial[column] - old[column] + new[column]
            trial[IN_SERIES] += new[FEEDER_SERIES] - old[FEEDER_SERIES]
            trial[PAST_CAPS] += new[FEEDER_CAPS] - old[FEEDER_CAPS]
            trial[UNCOORDINATED] += new[FEEDER_UNCOORDINATED] - old[FEEDER_UNCOORDINATED]
    if touches_pair:
        trial[IN_PAIRS] = _broken_pairs(space, walker.genes)
    _finish_score(space, walker, trial)


@inlined
def _set_member(members: np.ndarray, section: int, belongs: bool) -> None:
    slot, size = members[1, section], members[0, 0]
    if belongs and slot == 0:
        members[0, 0] = members[1, section] = size + 1
        members[0, size + 1] = section
    elif slot != 0 and not belongs:
        last = members[0, size]
        members[0, slot], members[1, last] = last, slot
        members[0, 0], members[1, section] = size - 1, 0


@inlined
def _enlist(space: Space, walker: Walker, section: int) -> None:
    site, gene = space.sites[section], walker.genes[section]
    _set_member(walker.movable, section, gene != 0 and site.allowed != GENE_BITS[gene])
    _set_member(walker.changed, section, gene != site.today)


@internal
def keep(space: Space, walker: Walker) -> None:
    """Accept the edits that `score_edits` has just scored."""
    copy_into(walker.score, walker.trial)
    for index in range(walker.counters[0].edits):
        done = walker.edits[index]
        if done.feeder >= 0:
            copy_into(walker.feeder_scores[done.feeder], walker.edit_scores[index])
        if not is_tie(space, done.section):
            _enlist(space, walker, done.section)
    walker.counters[0].edits = 0


@internal
def focus(space: Space, walker: Walker, first_start: int, second_start: int, width: int) -> None:
    """Confine moves to two runs of sections. Devices can pass from one to the other."""
    counters = walker.counters[0]
    counters.first_start, counters.second_start, counters.width = first_start, second_start, width
    for members in (walker.movable, walker.changed):
        while members[0, 0] > 0:
            _set_member(members, members[0, members[0, 0]], False)
    for start in (first_start, second_start):
        for offset in range(width):
            _enlist(space, walker, (start + offset) % len(space.sections))
    if counters.differing <= FEW_CHANGES:
        for section in range(len(space.sections)):
            if walker.genes[section] != space.sites[section].today:
                _enlist(space, walker, section)


@compiled
def score_rows(space: Space, walker: Walker, population: np.ndarray, scores: np.ndarray) -> None:
    for row in range(len(population)):
        start_from(space, walker, population[row])
        for column in range(SCORE_COUNT):
            scores[row, column] = walker.score[column]
