"""What a layout of devices is worth. The names in `__all__` are the public API."""

from evaluator.lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "evaluator.devices": ["Device"],
        "evaluator.errors": ["InputError"],
        "evaluator.evaluation": ["Evaluator"],
        "evaluator.feeder": ["Feeder"],
        "evaluator.indices": ["INDEX_NAMES"],
    },
)
