"""The search's tuning numbers. None can make a result wrong; `benchmarks/` shows what they do.

An *episode* is one cooling of the annealing. A *window* is the run of sections that it may edit.
A name that ends in `_LOG10` is a range of exponents, drawn evenly: no one value suits all studies.
"""

# Effort
STEPS_PER_DEVICE = 300  # enough for each device to try its neighbourhood several times
SPARE_DEVICES = 5  # counted on top, so that a study of one or two is still searched well
SECTIONS_PER_DEVICE, FEW_DEVICES = 5, 10  # stock beyond the larger of these is seldom all placed
WINDOW_DEVICES = 40  # annealing more devices than twice this at once spoils more than it mends
MAX_CHILD_WORK = 40_000_000  # block visits: about a second, so that generations stay short
STEP_WORK, SECTION_WORK = 10, 0.03  # in block visits: a step itself, and passing a bare section

# Annealing. Temperatures are shares of what one device is worth.
TEMPERATURE_LOG10 = (-2.3, -0.3)  # from polishing a layout to loosening most of it
PENALTY_LOG10 = (-1.5, 1.0)  # the first price of passing a limit: from a hint to a wall
FINAL_TEMPERATURE_SHARE = 0.01  # cold enough that an episode ends at a local optimum
PENALTY_GROWTH = 300.0  # over an episode, so that it ends within the limits
POLISH_TEMPERATURE, POLISH_PENALTY = 5e-3, 100.0  # no large device moves, and a limit is a wall
HOPELESS_RISE = 30  # temperatures; its chance is under 1e-13, so the draw is spared
TRANSPLANT_TRIES_LOG10 = (0.7, 2.3)  # few tries give a surprise, and many a good place
HARVEST_SIZE = 48  # new points of the front that one child may bring back

# Moves: slide, jump, swap, place, remove, change kind; the rest take a change back. Slides lead,
# since a device is most often near its best place.
MOVE_SHARES = (0.36, 0.2, 0.08, 0.12, 0.04, 0.12)
SECOND_MOVE_SHARE, SECOND_RESTORES_SHARE = 0.15, 0.4  # a change may pay only if another goes
CHANGED_DEVICE_SHARE = 0.3  # under a budget, the few changed devices are those free to move
FROM_STOCK_SHARE = 0.7  # the rest move a device, as a spare one is not always worth placing
WHOLE_MOVE_SHARE = 0.7  # taking back half of a move seldom pays
MAX_SLIDE, TURN_TRIES = 24, 3  # sections: enough to cross a stretch where the kind is banned
DONOR_TRIES, PARTNER_TRIES = 48, 8  # random draws, which are cheaper than keeping lists by kind
TIE_MOVE_SHARE = 0.15  # where ties are decided: they are few, but each try needs luck
TIE_SWITCH_SHARE = 0.4  # for each end. The other tries count on the switches that are there
TIE_SWAP_SHARE = 0.3  # under a budget, one tie is often affordable only in another's place
TIE_TRANSPLANT_SHARE = 0.4  # of transplants: switches settle around a tie only while it is pinned

# Tidying, where a change weighs 1
TIDY_TEMPERATURE, TIDY_PENALTY = 0.4, 1e14  # one more change is tried at times; a limit is a wall
WINDOWS_PER_TIDY_EPISODE = 8  # tidying must stay a small part of a large run
FIRST_REACH, LAST_REACH = 3, 40  # changes apart that the halves of a move are sought
CHANGES_PER_PIECE = 200  # taken back between two looks at the clock

# Populations: a budget of devices, the least size and the greatest. On a large system each layout
# needs so much local search that few can be afforded.
GA_SIZE, NSGA_SIZE = (2400, 2, 16), (4800, 8, 32)
TOURNAMENT_SIZE = 2  # the mildest pressure, since survival is strictly elitist already
CROSSOVER_SHARE = 0.7  # the other children get a transplant, the only source of new structure
RESTART_AFTER, REJOIN_AFTER, RESTART_CYCLE = 6, 12, 14  # stagnant generations: time to catch up

# Time limits. Selecting, scoring and ranking cannot stop half way, so time is kept back for them.
UPKEEP_S, UPKEEP_PER_SECTION_S = 80e-6, 30e-9  # of one individual; measured, and rounded well up
NSGA_UPKEEP_S = 200e-6  # its children bring a harvest, and sorting into fronts is slower
LEAST_BROOD = 2  # children that a generation makes however late it is
TASKS_PER_PIECE = 64  # for each thread: more than a default population, so no thread waits

# NSGA-II
ARCHIVE_PER_POINT = 4  # more than is returned: a point thinned out would be harvested again
TIE_WEIGHT = 1e-4  # of the other objective, so that an end of the front is not dominated
FIRST_SLOPES_POWER = 0.75  # draws the first goals in from the ends, which later get their own
SLOPE_LOG10 = (-2, 1)  # the second objective's weight: it varies over a far wider range
WEIGHTED_SHARE, LIMITED_SECOND_UP_TO = 0.4, 0.8  # limits reach the dents that weights cannot
LEVEL_POWER = 3  # the levels that matter crowd the low end: saved fuses multiply MAIFIE
BEYOND_LEVEL_SHARE = 0.3  # the point past a level may be of a cluster that reaches further
MUTATION_SHARE = 0.7  # of children with no mate; the rest only anneal towards a new goal
HANDICAP = 1e6  # puts a layout that passes a limit behind all that do not
