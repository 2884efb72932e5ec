"""How often, and for how long, generation falls short of load. See `docs/adequacy.md`."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "Adequacy": f"{__name__}.system",
    "CapacityTable": f"{__name__}.table",
    "System": f"{__name__}.system",
    "load_system": f"{__name__}.reading",
    "multi_state_unit": f"{__name__}.units",
    "remove_unit": f"{__name__}.removal",
    "two_state_unit": f"{__name__}.units",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
