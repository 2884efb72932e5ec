"""A plan's changes as edits of a row, and which of them wait for which.

A device can arrive on a section only once today's has left it. A section has at most one of each,
so the changes form chains, and rings in which they swap places.
"""

from dataclasses import dataclass

from evaluator.model.devices import Genes
from evaluator.model.layout import Genome
from optimizer.study.changes import Change, list_changes

NOWHERE = -1


@dataclass(frozen=True)
class Work:
    """One change. It empties the site `leaves`, and gives the site `arrives` the plan's gene.

    Attributes:
        in_place: It alters what stands there, so that taking it back does not empty the site.
        feeders: The first section of each feeder that it touches.
    """

    change: Change
    leaves: int
    arrives: int
    in_place: bool
    feeders: tuple[int, ...]


class Works:
    """The changes from today to the `row` of a `genome`, in the order of `list_changes`."""

    def __init__(self, genome: Genome, row: Genes) -> None:
        self.genome, self.today, self.row = genome, genome.today, row
        feeder = genome.feeder
        self._roots = feeder.of_own_feeder(feeder.roots).tolist()
        self._tie_site = {at: site for site, at in enumerate(genome.tie_sections, len(feeder))}
        self.all = [self._work(change) for change in list_changes(feeder, genome.layout(row))]
        self._leaving = {work.leaves: number for number, work in enumerate(self.all)}
        self._arriving = {work.arrives: number for number, work in enumerate(self.all)}
        for by_site in (self._leaving, self._arriving):
            by_site.pop(NOWHERE, None)

    def _work(self, change: Change) -> Work:
        position = self.genome.feeder.position
        leaves, arrives = (
            position.get(at, NOWHERE) for at in (change.from_section, change.to_section)
        )
        sections = [leaves, arrives]
        in_place = change.is_of_a_tie or leaves == arrives
        if change.is_of_a_tie:
            arrives = self._tie_site[max(sections)]
            tie = self.genome.ties[arrives - len(self._roots)]
            sections = [tie.section, tie.far_section]
        roots = tuple(sorted({self._roots[at] for at in sections if at != NOWHERE}))
        return Work(change, NOWHERE if in_place else leaves, arrives, in_place, roots)

    def cleared_by(self) -> list[int]:
        """For each change, the one that must first empty its site, or NOWHERE."""
        return [self._leaving.get(work.arrives, NOWHERE) for work in self.all]

    def with_those_after(self, number: int) -> list[int]:
        """A change, and those that cannot stay without it: its device needs its old place back."""
        chain = [number]
        while (after := self._arriving.get(self.all[chain[-1]].leaves, number)) != number:
            chain.append(after)
        return chain

    def taking_back(self, number: int) -> dict[int, int]:
        """The variant of the plan without one change, and those that cannot stay without it."""
        works = [self.all[each] for each in self.with_those_after(number)]
        variant = {work.arrives: int(self.today[work.arrives]) * work.in_place for work in works}
        variant |= {work.leaves: int(self.today[work.leaves]) for work in works}
        variant.pop(NOWHERE, None)
        return variant
