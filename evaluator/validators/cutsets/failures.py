"""What each component's failure takes out: at once, and after switching until it is repaired."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evaluator.validators.cutsets.keys import Part
from evaluator.validators.cutsets.network import Network, flood

NOTHING = 0  # the empty area, and the outage that has no other
UNSWITCHED = frozenset((Part.BUS, Part.OTHER))
UNPROTECTED = UNSWITCHED | {Part.SWITCH}


class Failures:
    """Components whose failures have the same effect and times share a *mode*.

    An *area* is a list of nodes, and an *outage* is one or two areas that are dead. Each mode has
    an outage while its fault is `tripped`, and another once it is `isolated`.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.core = network, network.core()
        self.areas: list[list[int]] = [[]]
        self._area_at: dict[tuple[int, frozenset[Part]], int] = {}
        self._slowest_switches: dict[int, list[tuple[float, int]]] = {}
        self._outages = {(NOTHING, NOTHING): NOTHING}
        modes = defaultdict(list)
        can_fail = (network.failures_per_year > 0) | (not network.has_rates)
        for component in np.flatnonzero(can_fail).tolist():
            if component not in network.absent:
                modes[self._effect(component)].append(component)
        rates = network.failures_per_year
        self.components = [sorted(group, key=lambda c: -rates[c]) for group in modes.values()]
        self.per_year = np.array([rates[group].sum() for group in self.components])
        effects = np.array(list(modes)).reshape(-1, 4).T
        self.tripped, self.isolated = effects[:2].astype(np.int64)
        self.switching_h, self.repair_h = effects[2:]
        self.outages = np.array(list(self._outages))

    def __len__(self) -> int:
        return len(self.components)

    def area(self, start: int, passable: frozenset[Part]) -> int:
        """All that would feed a fault at `start` through parts that are `passable`."""
        network, parts = self.network, self.network.parts
        if (start, passable) not in self._area_at:
            nodes = flood([start], network.upstream, lambda node: parts[node] in passable)
            for twin in flood([start], network.downstream, set(nodes).__contains__):
                self._area_at[twin, passable] = len(self.areas)
            switches = {
                n for node in nodes for n in network.beside[node] if parts[n] == Part.SWITCH
            }
            times = sorted((float(network.switching_h[switch]), switch) for switch in switches)
            self._slowest_switches[len(self.areas)] = times[-2:]
            self.areas.append(nodes)
        return self._area_at[start, passable]

    def _effect(self, component: int) -> tuple[int, int, float, float]:
        network = self.network
        repair_h, feeding = float(network.repair_h[component]), network.upstream[component]
        if network.fails_open[component] or network.parts[component] == Part.SOURCE:
            is_busbar = len(feeding) == 1 and feeding == network.downstream[component]
            alone = self._outage([self.area(feeding[0] if is_busbar else component, frozenset())])
            return alone, alone, 0.0, repair_h
        # A device cannot clear or isolate its own fault, so the areas on both sides go out.
        # A dead end goes with its root in any case, and leaving it out makes fewer modes.
        feeding = [bus for bus in feeding if bus in self.core] or feeding
        tripped = [self.area(bus, UNPROTECTED) for bus in feeding]
        isolated = [self.area(bus, UNSWITCHED) for bus in feeding]
        times_h = [
            h for area in isolated for h, n in self._slowest_switches[area] if n != component
        ]
        return self._outage(tripped), self._outage(isolated), max(times_h, default=0.0), repair_h

    def _outage(self, areas: list[int]) -> int:
        return self._outages.setdefault((min(areas), max(areas)), len(self._outages))


@dataclass(frozen=True)
class FeederGroup:
    """A feeder: what closed components join beyond a substation's breakers and fuses."""

    heads: list[int]  # those breakers and fuses; or the sources, of loads that have none
    nodes: set[int]  # with the substations that feed it


def find_feeders(network: Network) -> list[FeederGroup]:
    """Each load is in exactly one. A substation is what a source reaches unprotected."""
    parts, beside = network.parts, network.beside
    substation_of: dict[int, list[int]] = {}
    for source in network.of(Part.SOURCE):
        if source not in substation_of:
            nodes = flood(
                [source], beside, lambda n: parts[n] in UNPROTECTED or parts[n] == Part.SOURCE
            )
            substation_of |= dict.fromkeys(nodes, nodes)
    feeders: dict[int, FeederGroup] = {}
    placed: set[int] = set()
    for load in network.loads.tolist():
        if load in placed:
            continue
        own = flood([load], beside, lambda n: n not in substation_of and parts[n] != Part.TIE)
        placed.update(own)
        joints = [(node, near) for node in own for near in beside[node] if near in substation_of]
        substations = {substation_of[near][0]: substation_of[near] for _, near in joints}
        heads = {node for node, _ in joints if node != load} or set(substations)
        group = feeders.setdefault(min(heads, default=load), FeederGroup(sorted(heads), set()))
        group.nodes.update(own, *(s for s in substations.values() if s[0] not in group.nodes))
    return list(feeders.values())
