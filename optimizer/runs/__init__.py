"""Run folders, checkpoints and sweeps. `docs/runs.md` describes them."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "Sweep": "optimizer.runs.sweep_folder",
    "load_sweep": "optimizer.runs.sweep_folder",
    "resume": "optimizer.runs.sweeping",
    "save_run": "optimizer.runs.run",
    "sweep": "optimizer.runs.sweeping",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
