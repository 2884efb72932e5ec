"""Power flows as a file, so that a run reopens with its own figures and solves nothing."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from evaluator.errors import Code, log
from evaluator.files.confinement import check_inside
from evaluator.model.network import Capacity, Flows, Limit, LimitKind

FLOWS_FILE = "power-flows.json"
FLOWS_FORMAT = 1
_ARRAYS = ("current_a", "voltage_pu", "loading", "substation_loading")


def flows_bytes(flows: Flows) -> bytes:
    stored = {
        "format": FLOWS_FORMAT,
        "digest": flows.digest,
        **{name: getattr(flows, name).tolist() for name in _ARRAYS},
        "feeder_kw": flows.feeder_kva.real.tolist(),
        "feeder_kvar": flows.feeder_kva.imag.tolist(),
        "capacities": [asdict(capacity) for capacity in flows.capacities],
    }
    return json.dumps(stored).encode()


def stored_flows(folder: Path) -> list[Flows]:
    """Those that a copy of a study in this `folder` keeps: one, or none."""
    path = folder / FLOWS_FILE
    check_inside(path)
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] <= FLOWS_FORMAT:
            return [_flows(stored)]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, KeyError, TypeError):
        log.warning(f"{path} cannot be read, so the power flows are solved again.")
        return []
    raise Code.NEWER_FORMAT.error("a later release wrote it.", "Upgrade feederopt.", at=path)


def _flows(stored: dict) -> Flows:
    capacities = []
    for each in stored["capacities"]:
        if limit := each["limit"]:
            limit = Limit(**limit | {"kind": LimitKind(limit["kind"])})
        capacities.append(Capacity(**each | {"limit": limit}))
    return Flows(
        digest=stored["digest"],
        feeder_kva=np.array(stored["feeder_kw"]) + 1j * np.array(stored["feeder_kvar"]),
        capacities=tuple(capacities),
        **{name: np.array(stored[name], dtype=float) for name in _ARRAYS},
    )
