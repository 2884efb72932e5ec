"""Results as figures, and as HTML pages that open offline. `docs/report.md` describes them."""

from evaluator.lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "optimizer.report.diagnosis_page": ["write_diagnosis_page"],
        "optimizer.report.run_page": ["write_report"],
    },
)
