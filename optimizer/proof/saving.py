"""A proof's progress as plain data for a checkpoint, and back.

That is the sets of layouts still open with their bounds, the best layout, and the latest columns
and prices. A pass that was under way is made again.
"""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from evaluator.model.devices import GENE_COUNT, Genes
from optimizer.proof.branching import Count
from optimizer.proof.front_prover import FrontProver
from optimizer.proof.leaves import Leaf, Line
from optimizer.proof.linear import FIRST_CELL
from optimizer.proof.master import Column
from optimizer.proof.pricing import Node
from optimizer.proof.prover import Prover
from optimizer.proof.splitter import Splitter

Saved = dict[str, Any]


class _Numbers(dict[Any, int]):
    """Numbers things in the order that they are met, so that each is written once."""

    def __missing__(self, thing: Any) -> int:
        return self.setdefault(thing, len(self))


def saved(prover: Prover | FrontProver) -> Saved:
    """Fit for JSON."""
    names, lines = _Numbers(), {}

    def numbered(prices: dict[object, float]) -> list[list[float]]:
        # The rows that pairs and ties bring are found again, with their prices.
        lasting = (name for name in prices if isinstance(name, Count | int | str))
        return [[names[name], float(prices[name])] for name in lasting if prices[name]]

    if isinstance(prover, Prover):
        nodes, least_dropped = prover.progress()
        own = {
            "least_dropped": least_dropped,
            "open": [
                [[names[count] for count in node.counts], float(node.lower), numbered(node.prices)]
                for node in nodes
            ],
        }
    else:
        lines = {id(line): line for leaf in prover.leaves for line in leaf.lines}
        rows = {key: row for row, key in enumerate(lines)}
        own = {
            "goal_gap": prover.goal_gap,
            "lines": [[n.level, n.lower, n.slope, numbered(n.prices)] for n in lines.values()],
            "sifted": [
                [row, n.depth, n.steps.tolist()] for row, n in enumerate(lines.values()) if n.depth
            ],
            "leaves": [
                [
                    [names[count] for count in leaf.counts],
                    [rows[id(line)] for line in leaf.lines],
                    [leaf.above, leaf.up_to, leaf.is_final],
                ]
                for leaf in prover.leaves
            ],
        }
    return own | {
        "start": prover.start.tolist(),
        "best": (prover.start if prover.best is None else prover.best).tolist(),
        "nodes": prover.nodes,
        "columns": [
            [c.feeder, c.cells.tolist(), c.indices.tolist()] for c in prover.pricing.recent
        ],
        "names": [astuple(name) if isinstance(name, Count) else name for name in names],
    }


def start_of(progress: Saved) -> Genes:
    """The layout to make the prover from. It sets the units of the saved figures."""
    return np.array(progress["start"], np.int8)


def restore(prover: Prover | FrontProver, progress: Saved) -> None:
    """Give a new prover, made from `start_of`, the progress of one with the same limits."""
    names: list[Any] = [Count(*n) if isinstance(n, list | tuple) else n for n in progress["names"]]

    def counts(numbers: list[int]) -> tuple[Count, ...]:
        return tuple(names[number] for number in numbers)

    def prices(pairs: list[list[Any]]) -> dict[object, float]:
        return {names[number]: price for number, price in pairs}

    if isinstance(prover, Prover):
        nodes = [Node(counts(own), lower, [], prices(at)) for own, lower, at in progress["open"]]
        prover.go_on_from(nodes, progress["least_dropped"])
    else:
        lines = [Line(n[0], n[1], n[2], prices(n[3])) for n in progress["lines"]]
        for row, depth, steps in progress.get("sifted", []):
            lines[row] = replace(lines[row], depth=depth, steps=np.reshape(steps, (-1, 2)))
        prover.goal_gap = progress["goal_gap"]
        prover.leaves = [
            Leaf(counts(own), tuple(lines[row] for row in rows), [], *rest)
            for own, rows, rest in progress["leaves"]
        ]
    prover.nodes = progress["nodes"]
    prover.offer(np.array(progress["best"], np.int8))
    prover.pricing.recent += [_column(prover, *column) for column in progress["columns"]]


def _column(prover: Splitter, feeder: int, cells: list[int], indices: list[float]) -> Column:
    genes, as_array = np.zeros(len(prover.sites), np.int8), np.array(cells, np.int64)
    sites, placed = np.divmod(as_array - FIRST_CELL, GENE_COUNT)
    genes[sites] = placed
    return Column(feeder, genes[prover.sites.of_feeder[feeder]], np.array(indices), as_array)
