"""Checkpoints: the last two states of a search, with the progress of its proof.

The history is kept beside them, in a journal that only grows, so that it costs the same in the
last hour of a run as in the first. Each checkpoint vouches for its part of the journal.
"""

import json
import os
import shutil
import zlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evaluator.errors import log
from evaluator.files.safe_writes import remove_leftovers, write_atomic
from optimizer.runs.inputs import inputs_digest
from optimizer.runs.stored import (
    DamagedFileError,
    archive_bytes,
    archive_facts,
    archive_json,
    archive_layouts,
    damaged,
)
from optimizer.search.engine import SearchState

CHECKPOINT_FORMAT = 1
CHECKPOINTS_FOLDER = "checkpoints"
PROOF_MEMBER = "proof.json"  # apart, so that the facts stay quick to read
JOURNAL_FILE = "history.jsonl"
_FACTS = {"inputs": str, "sections": int, "spent_s": float, "state": dict, "last_row": dict}


@dataclass(frozen=True)
class Checkpoint:
    state: SearchState
    spent_s: float
    share_done: float | None


class _Journal(NamedTuple):
    rows: int = 0
    size: int = 0
    checksum: int = 0


def _newest_first(run: Path) -> list[Path]:
    paths = (run / CHECKPOINTS_FOLDER).glob("*.zip")
    return sorted((p for p in paths if p.stem.isdecimal()), key=lambda p: -int(p.stem))


def latest_facts(run: Path) -> dict[str, Any] | None:
    """How far the run had come, without reading its population or its history."""
    for path in _newest_first(run):
        try:
            return archive_facts(path, CHECKPOINT_FORMAT, **_FACTS)
        except DamagedFileError:
            continue
    return None


def remove_checkpoints(run: Path) -> None:
    shutil.rmtree(run / CHECKPOINTS_FOLDER, ignore_errors=True)


class Checkpoints:
    """Those of one run folder. `save` carries on from what `load` or `save` last dealt with."""

    def __init__(self, run: Path) -> None:
        self.run, self.folder = run, run / CHECKPOINTS_FOLDER
        self.inputs = inputs_digest(run)
        self.generation: int | None = None  # of the last good one
        self._last_good: Path | None = None
        self._journal = _Journal()

    def load(self, *, quietly: bool = False) -> Checkpoint | None:
        """The newest that is sound."""
        paths = _newest_first(self.run)
        for path in paths:
            try:
                return self._read(path)
            except DamagedFileError as error:
                if not quietly:
                    is_last = path == paths[-1]
                    then = "Starting from the beginning." if is_last else "Using the one before."
                    log.warning(f"{error.faults[0].problem} {then}")
        return None

    def _read(self, path: Path) -> Checkpoint:
        facts = archive_facts(path, CHECKPOINT_FORMAT, **_FACTS)
        if facts["inputs"] != self.inputs:
            raise damaged(path, ", or belongs to another run")
        try:
            journal = _Journal(**facts["journal"])
            with (self.folder / JOURNAL_FILE).open("rb") as stream:
                lines = stream.read(journal.size)
            if zlib.crc32(lines) != journal.checksum:
                raise ValueError
            history = [*json.loads(b"[" + b",".join(lines.splitlines()) + b"]"), facts["last_row"]]
            layouts = {
                name: archive_layouts(path, name, facts["sections"]) for name in facts["layouts"]
            }
            proof = archive_json(path, PROOF_MEMBER) if facts.get("has_proof") else {}
            state = SearchState(**facts["state"], **layouts, history=history, proof=proof)  # type: ignore[arg-type]
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            raise damaged(path, f" or cut short, or {JOURNAL_FILE} is") from None
        self._last_good, self._journal = path, journal
        self.generation = state.generation
        return Checkpoint(state, facts["spent_s"], facts.get("share_done"))

    def save(self, checkpoint: Checkpoint) -> None:
        """Nothing is removed until the new checkpoint is whole and on the disk."""
        self.folder.mkdir(exist_ok=True)
        remove_leftovers(self.folder)
        state = {field.name: getattr(checkpoint.state, field.name) for field in fields(SearchState)}
        history, proof = state.pop("history"), state.pop("proof")
        layouts = {name: value for name, value in state.items() if isinstance(value, np.ndarray)}
        journal = self._extend_journal(history)
        facts = {
            "format": CHECKPOINT_FORMAT,
            "inputs": self.inputs,
            "sections": checkpoint.state.population.shape[1],
            "spent_s": float(checkpoint.spent_s),
            "share_done": checkpoint.share_done,
            "journal": journal._asdict(),
            "last_row": history[-1],
            "layouts": list(layouts),
            "has_proof": bool(proof),
            "state": {name: value for name, value in state.items() if name not in layouts},
        }
        older = _newest_first(self.run)
        path = self.folder / f"{int(older[0].stem) + 1 if older else 1:06}.zip"
        write_atomic(path, archive_bytes(facts, {PROOF_MEMBER: proof} if proof else {}, **layouts))
        for other in older:
            if other != self._last_good:
                other.unlink(missing_ok=True)
        self._last_good, self._journal = path, journal
        self.generation = checkpoint.state.generation

    def _extend_journal(self, history: list[dict[str, float]]) -> _Journal:
        """Add all but the last row, which may still change while its generation is the latest."""
        known, path = self._journal, self.folder / JOURNAL_FILE
        lines = "".join(json.dumps(row) + "\n" for row in history[known.rows : -1]).encode()
        if known.size == 0:
            write_atomic(path, lines)
        else:
            with path.open("r+b") as stream:
                stream.seek(known.size)
                stream.write(lines)
                stream.truncate()
                stream.flush()
                os.fsync(stream.fileno())
        checksum = zlib.crc32(lines, known.checksum)
        return _Journal(len(history) - 1, known.size + len(lines), checksum)
