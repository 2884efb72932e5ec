"""What a layout of devices is worth. The names in `__all__` are the public API."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "INDEX_NAMES": "evaluator.indices",
    "Device": "evaluator.devices",
    "Evaluator": "evaluator.evaluation",
    "Feeder": "evaluator.feeder",
    "InputError": "evaluator.errors",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
