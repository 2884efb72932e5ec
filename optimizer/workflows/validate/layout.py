"""A layout's indices, checked by cut sets and by simulation. `docs/validators.md` has the rules."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from evaluator.electrical.replay import Replay, replay_transfers
from evaluator.errors import Code, nearest_hint
from evaluator.files.frames import TableSource
from evaluator.files.safe_writes import write_atomic
from evaluator.model.indices import INDEX_NAMES
from evaluator.validators.cutsets.radial import FeederCuts, feeder_cut_sets
from evaluator.validators.monte_carlo import Simulation, simulate
from evaluator.validators.weights import DURATION_INDICES, index_weights
from optimizer.report.run_page import write_report
from optimizer.results.assessment import Assessment
from optimizer.runs.folder import (
    REPORT_FILE,
    RESULT_FILE,
    VALIDATION_FILE,
    VALIDATION_FORMAT,
    is_run,
    load_run,
    read_result_json,
)
from optimizer.runs.lock import writing_to
from optimizer.runs.stored import damaged, explaining_writes, json_bytes
from optimizer.study.metrics import METRIC_BY_WORD
from optimizer.study.study import Study
from optimizer.workflows.evaluate import evaluate
from optimizer.workflows.validate.supply import SupplyCheck, supply_check
from optimizer.workflows.validate.text import validation_text

EXACT_WITHIN = 1e-9
CANCELLATION = 1e-14  # what is left of terms that cancel, as a share of the largest possible sum


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What `validate` returns. Print it for the three results side by side.

    Attributes:
        layout: The layout, with the kernel's indices.
        cut_sets: Its indices by cut sets.
        monte_carlo: Its indices by simulation, and their spread.
        limits: The yearly limits, by index.
        supply: What the supply adds, where the study has `[supply]`.
        recorded: The indices in a run's `result.json`.
        transfers: Each block's transfers, by stage, put to the power flow. None with no electrical
            model.
    """

    layout: Assessment
    cut_sets: FeederCuts
    monte_carlo: Simulation
    limits: dict[str, float]
    supply: SupplyCheck | None
    recorded: Mapping[str, float] | None
    transfers: list[Replay] | None = None

    def __repr__(self) -> str:
        return validation_text(self)

    @property
    def indices(self) -> dict[str, float]:
        """The kernel's seven, and ECOST where the study prices interruptions."""
        return {name: self.layout.metrics[name] for name in _checked_names(self.layout.study)}

    @property
    def agrees(self) -> bool:
        """Whether every check passed."""
        return not self.disagreements

    @property
    def disagreements(self) -> list[str]:
        """A sentence for each check that failed."""
        broken = [str(replay) for replay in self.transfers or () if replay.limit]
        return [*self._against_cut_sets, *self._against_simulation, *self._against_record, *broken]

    def json(self) -> dict[str, Any]:
        """What `validate --json` prints."""
        simulation = self.monte_carlo
        return {
            "format": VALIDATION_FORMAT,
            "agrees": self.agrees,
            "disagreements": self.disagreements,
            "indices": {name: v if math.isfinite(v) else None for name, v in self.indices.items()},
            "cut_sets": {
                "indices": self.cut_sets.indices,
                "agrees": not self._against_cut_sets,
                "second_order": self.cut_sets.second_order,
            },
            "monte_carlo": {
                "indices": simulation.indices,
                "standard_errors": simulation.standard_errors,
                "tolerances": simulation.tolerances,
                "years": simulation.years,
                "faults": simulation.faults,
                "seed": simulation.seed,
                "agrees": not self._against_simulation,
                "counted_twice": simulation.overlap,
                "spread": {name: simulation.spread(name) for name in self.indices},
                "varied_ecost": simulation.varied_ecost,
                "limits": {
                    name: {"limit": limit, "chance_above": simulation.chance_above(name, limit)}
                    for name, limit in self.limits.items()
                },
            },
            "supply": self.supply.json() if self.supply else None,
            "transfers": self.transfers and [replay.json() for replay in self.transfers],
        }

    @cached_property
    def _rounding(self) -> dict[str, float]:
        """The difference that arithmetic alone can leave where the true value is 0."""
        feeder = self.layout.study.feeder
        count = CANCELLATION * float((feeder.permanent_faults + feeder.temporary_faults).sum())
        longest_h = float((feeder.locate_h + 2 * feeder.switching_h + feeder.repair_h).max())
        hours, prices = count * longest_h, feeder.outage_cost
        cost = count * float(prices.per_section(longest_h).sum()) if prices else 0.0
        return {"FIC": count, "DIC": hours, "ECOST": cost} | {
            name: float(weights.sum()) * (hours if name in DURATION_INDICES else count)
            for name, weights in index_weights(feeder).items()
        }

    def _is_exact(self, name: str, claimed: Any, found: Any) -> Any:
        return np.isclose(claimed, found, rtol=EXACT_WITHIN, atol=self._rounding[name])

    def _inexact(self, claims: Mapping[str, float], claimant: str) -> list[str]:
        return [
            f"{name}: {claimant} {claims[name]:.10g}, and the cut sets give {found:.10g}."
            for name, found in self.cut_sets.indices.items()
            if not self._is_exact(name, claims[name], found)
        ]

    @cached_property
    def _against_cut_sets(self) -> list[str]:
        study, found = self.layout.study, self._inexact(self.indices, "the kernel gives")
        by_kernel = study.evaluator.section_outages(self.layout.layout)
        by_cuts = (self.cut_sets.fic, self.cut_sets.dic)
        for name, claimed, own in zip(("FIC", "DIC"), by_kernel, by_cuts, strict=True):
            if len(wrong := np.flatnonzero(~self._is_exact(name, claimed, own))):
                found.append(
                    f"{name} differs on {len(wrong):,} of the sections. On "
                    f"{study.feeder.sections[wrong[0]]} the kernel gives "
                    f"{claimed[wrong[0]]:.10g}, and the cut sets give {own[wrong[0]]:.10g}."
                )
        return found

    @cached_property
    def _against_simulation(self) -> list[str]:
        tolerances = self.monte_carlo.tolerances
        return [
            f"{name}: the kernel gives {self.indices[name]:.6g}, and the simulation gives "
            f"{found:.6g}, which chance moves by at most {tolerances[name]:.2g}."
            for name, found in self.monte_carlo.indices.items()
            if not abs(self.indices[name] - found) <= tolerances[name] + self._rounding[name]
        ]

    @cached_property
    def _against_record(self) -> list[str]:
        return self._inexact(self.recorded, "result.json records") if self.recorded else []


def validate(
    source: Study | Assessment | str | Path,
    placement: TableSource | Mapping[str, str] | None = None,
    *,
    years: int | None = None,
    seed: int = 0,
    limits: Mapping[str, float] | None = None,
) -> Validation:
    """Check a layout's indices by cut sets and by simulation, and its transfers by power flow.

    Args:
        source: A study or its path, a result, or a run's folder. In a folder, it also writes
            `validation.json` and renews the report.
        placement: With a study, a layout in place of today's, as `evaluate` takes it.
        years: How many to simulate. By default, up to 100,000.
        seed: The simulation's random seed.
        limits: Yearly limits by index, beside the study's targets. It finds the chance of passing
            each.

    Returns:
        The three results. A disagreement is no error: see `agrees`.

    Raises:
        InputError: An input is wrong, or the feeder has too many faults to simulate.
    """
    folder = Path(source) if isinstance(source, str | Path) and is_run(Path(source)) else None
    if placement is not None and (folder or isinstance(source, Assessment)):
        problem = "A run has its own layout."
        raise Code.CONFLICT.error(problem, "To check a placement, give the study instead.")
    stated = _checked_limits(limits or {})
    if folder:
        return _validate_run(folder, years, seed, stated)
    layout = source if isinstance(source, Assessment) else evaluate(source, placement)
    return _check(layout, years, seed, stated, None)


def _validate_run(
    folder: Path, years: int | None, seed: int, limits: dict[str, float]
) -> Validation:
    with explaining_writes(folder, "Validate a copy of the folder"), writing_to(folder) as confirm:
        result, stored = load_run(folder), read_result_json(folder)
        recorded, metrics = stored.get("indices"), stored.get("metrics")
        if isinstance(recorded, dict) and isinstance(metrics, dict) and "ECOST" in metrics:
            recorded = recorded | {"ECOST": metrics["ECOST"]}
        if not isinstance(recorded, dict) or not all(
            isinstance(recorded.get(name), float) for name in _checked_names(result.study)
        ):
            raise damaged(folder / RESULT_FILE, ": it lacks the run's indices")
        validation = _check(result, years, seed, limits, recorded)
        confirm()
        write_atomic(folder / VALIDATION_FILE, json_bytes(validation.json()))
        write_report(result, folder / REPORT_FILE)
    return validation


def _check(
    layout: Assessment,
    years: int | None,
    seed: int,
    limits: dict[str, float],
    recorded: Mapping[str, float] | None,
) -> Validation:
    study, feeder, names = layout.study, layout.feeder, _checked_names(layout.study)
    if "ECOST" in limits and "ECOST" not in names:
        problem = "A limit names ECOST, and the study does not price interruptions."
        raise Code.MISSING.error(problem, "Add [outage_cost] to the study.")
    targets = {n: t for n, t in study.settings.constraints.targets.items() if n in names}
    simulation = simulate(feeder, layout.genes, years, seed)
    cuts = feeder_cut_sets(feeder, layout.genes)
    supply, transfers = supply_check(study, layout.layout), None
    if feeder.network and feeder.flows:
        blocks = study.evaluator.blocks(layout.layout)
        transfers = replay_transfers(feeder, feeder.network, feeder.flows, blocks)
    return Validation(layout, cuts, simulation, targets | limits, supply, recorded, transfers)


def _checked_names(study: Study) -> tuple[str, ...]:
    return (*INDEX_NAMES, "ECOST") if study.feeder.outage_cost else INDEX_NAMES


def _checked_limits(limits: Mapping[str, Any]) -> dict[str, float]:
    checked = {}
    for word, limit in limits.items():
        name = METRIC_BY_WORD.get(word.upper(), word.upper())
        if name not in (*INDEX_NAMES, "ECOST"):
            problem = f"A limit names {word!r}, no index."
            raise Code.UNKNOWN.error(problem, nearest_hint(word, INDEX_NAMES))
        is_number = isinstance(limit, int | float | np.number) and not isinstance(limit, bool)
        if not (is_number and 0 <= limit <= 1e300):
            problem = f"The limit of {word} is {limit!r}."
            raise Code.BAD_VALUE.error(problem, f"Give a number, as in {name}=3.5.")
        checked[name] = float(limit)
    return checked
