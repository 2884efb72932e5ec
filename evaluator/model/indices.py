"""The seven reliability indices, and their order in arrays."""

INDEX_NAMES = ("DEC", "FEC", "ASIDI", "ASIFI", "ENF", "CENF", "MAIFIE")
"""The names of the indices, in the order of the columns of `Evaluator.population`."""

DEC, FEC, ASIDI, ASIFI, ENF, CENF, MAIFIE = range(len(INDEX_NAMES))
INDEX_COUNT = len(INDEX_NAMES)
# The kernel's *sums* over the outages are the indices, then ECOST.
ECOST, SUM_COUNT = INDEX_COUNT, INDEX_COUNT + 1
