"""Which layout of devices to build. The names in `__all__` are the public API."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "Assessment": "optimizer.assessment",
    "BenefitCurve": "optimizer.benefit",
    "InputError": "evaluator.errors",
    "Result": "optimizer.result",
    "Study": "optimizer.study.study",
    "benefit_curve": "optimizer.benefit",
    "evaluate": "optimizer.assessment",
    "load_run": "optimizer.runs.folder",
    "load_study": "optimizer.study.study",
    "optimize": "optimizer.runs.run",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
