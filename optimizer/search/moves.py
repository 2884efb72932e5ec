"""Random edits that know the tree. Each leaves pending edits, or none if it drew a dead end."""

import numpy as np

from evaluator.kernel.automated import REMOTE_TIE
from evaluator.kernel.compiled import as_int, inlined, internal
from evaluator.model.devices import IS_REMOTE, STOCK_OF_GENE, TRANSFERS
from optimizer.scoring.records import Space, TieSpace, Walker
from optimizer.scoring.walker import allows, edit, overdrawn_ties
from optimizer.search import tuning

# By gene: the other kind in its stock, or else itself.
_SCHEMES = [np.flatnonzero(stock == STOCK_OF_GENE) for stock in STOCK_OF_GENE]
OTHER_SCHEME = np.array([same[0] + same[-1] - gene for gene, same in enumerate(_SCHEMES)])
ANY_TIE = -1  # in place of a gene
SLIDE, JUMP, SWAP, PLACE, REMOVE, REKIND = np.cumsum(tuning.MOVE_SHARES).tolist()


@inlined
def uniform(walker: Walker) -> float:
    """SplitMix64. Each walker has its own stream, so threads cannot change a result."""
    counters = walker.counters[0]
    counters.random += np.uint64(0x9E3779B97F4A7C15)
    bits = counters.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return as_int((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(walker: Walker, count: int) -> int:
    return int(uniform(walker) * count)


@internal
def _any_section(walker: Walker) -> int:
    counters, sections = walker.counters[0], walker.movable.shape[1] - 1
    start = counters.first_start if uniform(walker) < 0.5 else counters.second_start
    return (start + below(walker, counters.width)) % sections


@internal
def _any_of(walker: Walker, members: np.ndarray) -> int:
    if members[0, 0] == 0:
        return _any_section(walker)
    return members[0, 1 + below(walker, members[0, 0])]


@internal
def _any_device(walker: Walker) -> int:
    if uniform(walker) < tuning.CHANGED_DEVICE_SHARE:
        section = _any_of(walker, walker.changed)
        if walker.genes[section] != 0:
            return section
    return _any_of(walker, walker.movable)


@internal
def _fitting(space: Space, section: int, gene: int) -> int:
    """The gene, with the other scheme if only that one may stand here; -1 if neither may."""
    if allows(space, section, gene):
        return gene
    return OTHER_SCHEME[gene] if allows(space, section, OTHER_SCHEME[gene]) else -1


@internal
def _exchange(space: Space, walker: Walker, origin: int, target: int) -> None:
    """Move a device. One that is in the way takes its place if it may, or goes back to stock."""
    arriving = _fitting(space, target, as_int(walker.genes[origin]))
    returning = _fitting(space, origin, as_int(walker.genes[target]))
    if returning < 0 and allows(space, origin, 0):
        returning = 0
    if arriving >= 0 and returning >= 0:
        edit(space, walker, target, arriving)
        edit(space, walker, origin, returning)


@internal
def _nearby(space: Space, walker: Walker, origin: int) -> int:
    """Walk a few sections along the tree without turning back, to where the device may stand."""
    gene = as_int(walker.genes[origin])
    previous, section = -1, origin
    for _ in range(tuning.MAX_SLIDE):
        site = space.sites[section]
        for _ in range(tuning.TURN_TRIES):
            way = below(walker, site.children + 1)
            step = site.parent if way == site.children else space.children[site.first_child + way]
            if step != previous:
                break
        if step < 0:
            break
        previous, section = section, step
        if section != origin and _fitting(space, section, gene) >= 0 and uniform(walker) < 0.5:
            break
    return section


@internal
def _place(space: Space, walker: Walker, section: int, gene: int) -> None:
    """Put a kind on a section: from stock, or else from where one stands."""
    gene = _fitting(space, section, gene)
    if gene < 0:
        return
    stock, displaced = STOCK_OF_GENE[gene], as_int(walker.genes[section])
    in_stock = gene == 0 or walker.tally[stock].placed < space.stocks[stock].limit
    if stock == STOCK_OF_GENE[displaced] or (
        in_stock and uniform(walker) < tuning.FROM_STOCK_SHARE
    ):
        edit(space, walker, section, gene)
        return
    for _ in range(tuning.DONOR_TRIES):
        donor = _any_device(walker)
        if STOCK_OF_GENE[walker.genes[donor]] == stock and allows(space, donor, 0):
            refill = _fitting(space, donor, displaced) if uniform(walker) < 0.5 else 0
            edit(space, walker, donor, max(refill, 0))
            edit(space, walker, section, gene)
            return


@internal
def _restore(space: Space, walker: Walker) -> None:
    """Take back one change: a section returns to today, with the other half of its move."""
    section = _any_of(walker, walker.changed)
    stock = STOCK_OF_GENE[walker.genes[section]]
    if walker.genes[section] != 0 and uniform(walker) < tuning.WHOLE_MOVE_SHARE:
        for _ in range(tuning.PARTNER_TRIES):
            vacated = _any_of(walker, walker.changed)
            if vacated != section and STOCK_OF_GENE[space.sites[vacated].today] == stock:
                _exchange(space, walker, section, vacated)
                return
    _place(space, walker, section, as_int(space.sites[section].today))


@internal
def _take_back_a_tie(space: Space, walker: Walker, but: int) -> None:
    first, count = len(space.sections), len(walker.genes) - len(space.sections)
    start = below(walker, count)
    for offset in range(count):
        site = first + (start + offset) % count
        if site != but and walker.genes[site] != space.sites[site].today:
            edit(space, walker, site, as_int(space.sites[site].today))
            return


@internal
def _switch_for(space: Space, walker: Walker, near: int, highest: int, state: int) -> None:
    """Put a switch where opening it leaves a group that this end of a tie can carry."""
    section, chosen, places = near, -1, 0
    while section >= highest:
        places += 1
        chosen = section if below(walker, places) == 0 else chosen
        section = as_int(space.sites[section].parent)
    if chosen < 0:
        return
    start = below(walker, len(space.stocked_genes))
    for offset in range(len(space.stocked_genes)):
        gene = space.stocked_genes[(start + offset) % len(space.stocked_genes)]
        if TRANSFERS[gene] and (IS_REMOTE[gene] or state != REMOTE_TIE):
            _place(space, walker, chosen, gene)
            return


@internal
def _tie_move(space: Space, ties: TieSpace | None, walker: Walker) -> int:
    """Change a tie, and return its site. A better one is worth nothing without a switch."""
    if ties is None:
        return -1
    place = below(walker, len(ties.ties))
    site = len(space.sections) + place
    was = as_int(walker.genes[site])
    state = (was + 1 + below(walker, 2)) % (REMOTE_TIE + 1)
    if not allows(space, site, state):
        state = REMOTE_TIE + 1 - was - state  # the third state
    if not allows(space, site, state):
        return -1
    edit(space, walker, site, state)
    if state > was:
        if overdrawn_ties(ties, walker) or uniform(walker) < tuning.TIE_SWAP_SHARE:
            _take_back_a_tie(space, walker, site)
        for end in range(2):
            if uniform(walker) < tuning.TIE_SWITCH_SHARE:
                tie = ties.ties[place]
                _switch_for(space, walker, as_int(tie.near[end]), as_int(tie.highest[end]), state)
    return site


@internal
def _one_move(space: Space, walker: Walker) -> None:
    if len(walker.genes) > len(space.sections) and uniform(walker) < tuning.TIE_MOVE_SHARE:
        _tie_move(space, space.ties, walker)
        return
    draw = uniform(walker)
    device = _any_device(walker)
    gene = as_int(walker.genes[device])
    kind = space.stocked_genes[below(walker, len(space.stocked_genes))]
    if draw < SLIDE:
        _exchange(space, walker, device, _nearby(space, walker, device))
    elif draw < JUMP:
        _exchange(space, walker, device, _any_section(walker))
    elif draw < SWAP:
        _exchange(space, walker, device, _any_device(walker))
    elif draw < PLACE:
        _place(space, walker, _any_section(walker), kind)
    elif draw < REMOVE:
        _place(space, walker, device, 0)
    elif draw < REKIND:
        flips = OTHER_SCHEME[gene] != gene and uniform(walker) < 0.5
        _place(space, walker, device, OTHER_SCHEME[gene] if flips else kind)
    else:
        _restore(space, walker)


@internal
def propose_placing(space: Space, walker: Walker, gene: int) -> int:
    """Put a kind on a random section, or for `ANY_TIE` change a tie. Returns that site."""
    if gene == ANY_TIE:
        return _tie_move(space, space.ties, walker)
    section = _any_section(walker)
    _place(space, walker, section, gene)
    return section


@internal
def propose(space: Space, walker: Walker) -> None:
    """One move, or at times two: a change may pay only if another is given up."""
    _one_move(space, walker)
    if uniform(walker) < tuning.SECOND_MOVE_SHARE:
        if uniform(walker) < tuning.SECOND_RESTORES_SHARE:
            _restore(space, walker)
        else:
            _one_move(space, walker)
