"""Copies of feeder421 in one file, with today's devices. A diagnosis is timed from a loaded study,
with a new evaluator each time, to the table of blocks and the lists of the worst: the median of
five.
"""

import statistics
import tempfile
import time
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.systems import Table, copies_of_feeder421
from optimizer import Study, diagnose

# Target: 2,300 blocks in under 0.5 s.
TITLE = "Diagnosis"
COPIES = (37, 148)


def _diagnose_afresh(study: Study) -> int:
    findings = diagnose(replace(study))  # a copy has no evaluator yet
    assert len(findings.worst)
    return len(findings.blocks)


def run() -> list[Table]:
    table = []
    for copies in COPIES:
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            study = copies_of_feeder421(copies, Path(folder))
            loading_s = time.perf_counter() - started
        blocks = _diagnose_afresh(study)
        times_s = timeit.repeat(partial(_diagnose_afresh, study), number=1, repeat=5)
        table.append(
            {
                "Blocks": f"{blocks:,}",
                "Sections": f"{len(study.feeder):,}",
                "Diagnosis, s": f"{statistics.median(times_s):.3f}",
                "Writing and loading the study, s": f"{loading_s:.2f}",
            }
        )
    return [table]
