"""Minimal cut sets: of any network of components, and of a feeder under its own model."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "CutSets": f"{__name__}.analysis",
    "compare_generation": f"{__name__}.generation",
    "load_network": f"{__name__}.reading",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
