"""Minimal cut sets: of any network of components, and of a feeder under its own model."""

from evaluator.lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "evaluator.validators.cutsets.analysis": ["CutSets"],
        "evaluator.validators.cutsets.generation": ["compare_generation"],
        "evaluator.validators.cutsets.reading": ["load_network"],
    },
)
