"""Split what an outage costs, at given prices of the kernel's sums, into a base and two layers.

All below the opener pay the *base*: an outage until the remote stage or, with none, until the crew
has switched. The remote layer is the rest until the crew has switched, and the crew's layer the
rest until the repair.

The recurrence needs each layer as a product: a figure of the fault, times a weight of the load. It
is one where all faults have the same times, or one index is priced. Elsewhere the fault's figure is
the largest that overstates the cost of no load.
"""

from dataclasses import dataclass

import numpy as np

from evaluator.kernel import automated
from evaluator.kernel.automated import BY_CREW, REMOTELY, REPAIRED, RESTORED, Automation
from evaluator.kernel.automated_packing import (
    momentary_costs,
    outage_lengths_h,
    remote_costs,
    subtree_sums,
    sustained_costs,
)
from evaluator.kernel.fast import Records
from evaluator.model.feeder import Feeder, Floats
from optimizer.proof.automated.labels import LAYERS
from optimizer.proof.automated.records import FAULTS


@dataclass(frozen=True)
class Costs:
    """`faults` and `base` are as in `records.Tree`, and the rest as in `records.WEIGHT`."""

    faults: Records
    base: Floats
    event: Floats
    below: Floats
    most_y: Floats
    stage_share: float


def split_costs(feeder: Feeder, sections: Records, packed: Automation, prices: Floats) -> Costs:
    by_length = sustained_costs(feeder, prices, outage_lengths_h(sections))
    # Where a longer outage costs less, as it can in MAIFIE, let everyone have that.
    repaired = by_length[:, REPAIRED]
    restored = base = np.minimum(by_length[:, RESTORED], repaired)
    if feeder.remote:
        base = np.minimum(remote_costs(feeder, prices), restored)

    faults_a_year = np.column_stack([feeder.permanent_faults, feeder.temporary_faults])
    is_loaded = packed.weights[feeder.roots].sum(axis=0) > 0
    figures, units = np.zeros((len(feeder), LAYERS)), np.zeros((automated.WEIGHT_COUNT, LAYERS))
    for layer, costs in ((BY_CREW, repaired - restored), (REMOTELY, restored - base)):
        units[:, layer] = faults_a_year.sum(axis=1) @ costs * is_loaded / (faults_a_year.sum() or 1)
        figures[:, layer] = _least_ratios(costs, units[:, layer])

    faults = np.zeros((len(feeder), 2), FAULTS)
    for kind, own in zip(("permanent", "temporary"), faults_a_year.T, strict=True):
        faults[kind] = _alone_and_below(feeder, own)
        faults[f"{kind}_waiting"] = _alone_and_below(feeder, own[:, np.newaxis] * figures)
    waiting = faults["permanent_waiting"][:, 1] + faults["temporary_waiting"][:, 1]
    of_feeder = feeder.of_own_feeder(waiting[feeder.roots])

    # One more stage, for those who are transferred, and for those who wait for the repair.
    stage_costs = np.diff(by_length, axis=1)[:, [RESTORED, REPAIRED, REPAIRED + 1]].min(axis=1)
    waits = figures[:, BY_CREW] > 0
    shares = _least_ratios(stage_costs, units[:, BY_CREW])[waits] / figures[waits, BY_CREW]
    return Costs(
        faults=faults,
        base=_alone_and_below(feeder, np.einsum("sk,sw->skw", faults_a_year, base)),
        event=packed.weights @ momentary_costs(feeder, prices),
        below=packed.weights @ units,
        most_y=(of_feeder - waiting).clip(min=0),
        stage_share=float(shares.min()) if len(shares) else 0.0,
    )


def _least_ratios(costs: Floats, units: Floats) -> Floats:
    """For each row of `costs`, the most that `units` can be multiplied by and stay under it."""
    used = units > 0
    return (costs[:, used] / units[used]).min(axis=1) if used.any() else np.zeros(len(costs))


def _alone_and_below(feeder: Feeder, values: Floats) -> Floats:
    return np.ascontiguousarray(np.stack([values, subtree_sums(feeder, values)], axis=1))
