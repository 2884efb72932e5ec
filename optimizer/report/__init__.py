"""Results as figures, and as HTML pages that open offline. `docs/report.md` describes them."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "write_diagnosis_page": "optimizer.report.diagnosis_page",
    "write_report": "optimizer.report.run_page",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
