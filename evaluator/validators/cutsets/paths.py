"""List a load point's minimal paths. They can be exponentially many, so there is a cap."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from evaluator.validators.cutsets.keys import Part
from evaluator.validators.cutsets.network import Network, flood


@dataclass(frozen=True)
class Paths:
    """Each path is the components' labels from the load to a source."""

    closed: list[tuple[str, ...]]
    open: list[tuple[str, ...]]  # through a tie, or to a generator on standby
    complete: bool


def minimal_paths(network: Network, load: int, most: int) -> Paths:
    """At most `most` paths of each sort."""
    usable, ties = network.core([load]), network.normally_open
    closed = list(islice(_paths(network, load, usable - ties), most + 1))
    # Closed paths turn up again among these, and must not use up the count.
    examined = 2 * most + 1
    every = list(islice(_paths(network, load, usable), examined)) if usable & ties else []
    opened = [path for path in every if not ties.isdisjoint(path)]

    def labelled(paths: list[list[int]]) -> list[tuple[str, ...]]:
        return [tuple(network.labels[node] for node in path) for path in paths[:most]]

    complete = max(len(closed), len(opened)) <= most and len(every) < examined
    return Paths(labelled(closed), labelled(opened), complete)


def _paths(network: Network, load: int, usable: set[int]) -> Iterator[list[int]]:
    """Depth first, and only into branches that still lead to a source: no step is wasted."""
    sources, free = usable.intersection(network.of(Part.SOURCE)), set(usable)
    path: list[int] = []
    choices = [[load]]
    while choices:
        if not choices[-1]:
            choices.pop()
            free.update(path[-1:])
            del path[-1:]
            continue
        path.append(node := choices[-1].pop())
        free.remove(node)
        if node in sources:
            yield [step for step in path if network.parts[step] != Part.BUS]
        onward = [before for before in network.upstream[node] if before in free]
        if len(onward) > 1:
            live = set(flood(sources, network.downstream, free.__contains__))
            onward = sorted(
                live.intersection(onward), key=lambda n: (n in network.normally_open, n)
            )
        choices.append(onward)
