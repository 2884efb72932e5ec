"""How often, and for how long, generation falls short of load. See `docs/adequacy.md`."""

from evaluator.lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "evaluator.validators.adequacy.reading": ["load_system"],
        "evaluator.validators.adequacy.removal": ["remove_unit"],
        "evaluator.validators.adequacy.system": ["Adequacy", "System"],
        "evaluator.validators.adequacy.table": ["CapacityTable"],
        "evaluator.validators.adequacy.units": ["multi_state_unit", "two_state_unit"],
    },
)
