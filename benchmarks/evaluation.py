"""How long one layout takes to evaluate, here and in OpenDSS. Both sides take the same feeder with
its breaker, 30 fuses and one recloser, which stands in 200 places in turn. The FEC of each layout
must agree. OpenDSS gets the reduced circuit that `export --standalone` writes, which is smaller
than its own model. It is timed in two ways: *with the move*, it moves the recloser, runs `RelCalc`
and returns SAIFI, as a search would have it do; *alone*, it only runs `RelCalc` again on one
layout. feederopt gets the layouts as a population, as the search gives them, and returns all seven
indices.

The three take turns for 15 rounds, on one core, by the processor's time. Each ratio is taken within
a round. The table gives the median of the rounds, with their least and most in brackets. Ratios
differ between machines by more than that. The row of ieee8500 needs `FEEDEROPT_IEEE8500`.

The second table takes layouts that hold the whole stock of case 1. Its times are the best of five
rounds.
"""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.systems import FEEDER421, Table, copies_of_feeder421, spread
from evaluator.electrical.engine import new_engine
from evaluator.model.devices import Device, Genes
from evaluator.model.indices import FEC
from optimizer import Study, load_study
from optimizer.results.assessment import Assessment
from optimizer.workflows.export import export_layout
from optimizer.workflows.importing.imported import import_feeder

# Target: 60 times `RelCalc` alone and 300,000 evaluations a second a core on feeder421, 1.8 times
# that on two cores, and linear growth.
TITLE = "Evaluation"
FUSES, MOVES, ROUNDS, COMPARED_ROUNDS = 30, 200, 5, 15
PASSES = 5  # over the moves in one round, so that OpenDSS is timed for about as long as we are
GENES_A_ROUND = 40_000_000


Clock = Callable[[], float]


def _time_s(work: Callable[[], object], clock: Clock = time.process_time) -> float:
    start = clock()
    work()
    return clock() - start


def _population(study: Study, layouts: Genes) -> Genes:
    """Enough copies of the `layouts` to time. The kernel is loaded on the way."""
    rows = max(len(layouts), GENES_A_ROUND // layouts.shape[1])
    study.evaluator.population(layouts[:1])
    return np.resize(layouts, (rows, layouts.shape[1]))


def _evaluation_s(
    study: Study, layouts: Genes, threads: int = 1, clock: Clock = time.process_time
) -> float:
    population = _population(study, layouts)
    work = partial(study.evaluator.population, population, threads)
    return min(_time_s(work, clock) for _ in range(ROUNDS)) / len(population)


def _without_temporary_faults(study: Study) -> Study:
    """RelCalc has none, while here a fuse would blow for them. The kernel does the same work."""
    return replace(study, feeder=replace(study.feeder, temporary_rate=np.zeros(len(study.feeder))))


def _against_opendss(name: str, study: Study, folder: Path) -> dict[str, str]:
    study = _without_temporary_faults(study)
    feeder = study.feeder
    places = np.random.default_rng(0).permutation(np.flatnonzero(feeder.parent >= 0))
    fused, moves = feeder.bare_layout(), places[FUSES : FUSES + MOVES]
    fused[places[:FUSES]] = Device.FUSE
    layouts = np.tile(fused, (MOVES, 1))
    layouts[np.arange(MOVES), moves] = Device.RECLOSER

    export_layout(Assessment(study, fused), folder / f"{name}.dss", standalone=True)
    engine = new_engine()
    engine.Text.Commands((folder / f"{name}.dss").read_text())
    lines, meters = engine.ActiveCircuit.Lines.AllNames, engine.ActiveCircuit.Meters
    engine.Text.Commands(f"New Recloser.moved Line.{lines[moves[0]]} 1\nCalcVoltageBases")
    _ = meters.First
    theirs = np.empty(MOVES)

    def relcalc() -> None:
        for row, section in [*enumerate(moves)] * PASSES:
            # Without the first and last edits, the old place would stay protected.
            engine.Text.Command = "Edit Recloser.moved Enabled=no"
            engine.Text.Command = f"Edit Recloser.moved MonitoredObj=Line.{lines[section]}"
            engine.Text.Command = "Edit Recloser.moved Enabled=yes"
            meters.DoReliabilityCalc(False)
            theirs[row] = meters.SAIFI

    def relcalc_alone() -> None:
        for _ in range(MOVES * PASSES):
            meters.DoReliabilityCalc(False)

    population = _population(study, layouts)
    sides = (relcalc, relcalc_alone, partial(study.evaluator.population, population, 1))
    rounds_s = np.array([[_time_s(side) for side in sides] for _ in range(COMPARED_ROUNDS)])
    moved_s, alone_s, our_s = (rounds_s / (MOVES * PASSES, MOVES * PASSES, len(population))).T
    difference = np.abs(study.evaluator.population(layouts)[:, FEC] / theirs - 1).max()
    assert difference < 1e-6, f"FEC differs from RelCalc's by {difference:g}"
    return {
        "Feeder": name,
        "Sections": f"{len(feeder):,}",
        "feederopt, µs": f"{np.median(our_s) * 1e6:.2f}",
        "RelCalc alone, µs": f"{np.median(alone_s) * 1e6:,.0f}",
        "With the move, µs": f"{np.median(moved_s) * 1e6:,.0f}",
        "Times faster than RelCalc alone": spread(alone_s / our_s),
        "Times faster, with the move": spread(moved_s / our_s),
        "Largest FEC difference": f"{difference:.0e}",
    }


def _full_layouts(study: Study, count: int) -> Genes:
    """Each holds the study's whole stock, at random places."""
    stock = [Device[name.upper()] for name, n in study.settings.devices.items() for _ in range(n)]
    places, random = np.flatnonzero(study.feeder.parent >= 0), np.random.default_rng(0)
    layouts = np.tile(study.feeder.bare_layout(), (count, 1))
    for layout in layouts:
        layout[random.choice(places, len(stock), replace=False)] = stock
    return layouts


def _growth(copies: int, folder: Path) -> dict[str, str]:
    study = copies_of_feeder421(copies, folder)
    layouts = _full_layouts(study, 4_000 // copies)
    one_s = _evaluation_s(study, layouts)
    waited_s = [_evaluation_s(study, layouts, threads, time.perf_counter) for threads in (1, 2)]
    return {
        "Copies of feeder421": f"{copies:,}",
        "Sections": f"{len(study.feeder):,}",
        "Devices": f"{np.count_nonzero(layouts[0]):,}",
        "Evaluations a second, one core": f"{1 / one_s:,.0f}",
        "ns a section": f"{one_s / len(study.feeder) * 1e9:.2f}",
        "Two cores against one": f"{waited_s[0] / waited_s[1]:.2f}",
    }


def run() -> list[Table]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        studies = {"feeder421": load_study(FEEDER421 / "case1.toml")}
        if master := os.environ.get("FEEDEROPT_IEEE8500"):
            studies["ieee8500"] = load_study(import_feeder(master, folder / "ieee8500").study)
        return [
            [_against_opendss(name, study, folder) for name, study in studies.items()],
            [_growth(copies, folder) for copies in (1, 10, 100)],
        ]
