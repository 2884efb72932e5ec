"""Diagnose a study, calibrate it, and give it rates from an outage log."""

from evaluator.lazy import lazy_exports

_EXPORTS = {
    "Calibration": "optimizer.diagnosis.calibration",
    "Findings": "optimizer.diagnosis.findings",
    "RateEstimate": "optimizer.diagnosis.rates",
    "calibrate": "optimizer.diagnosis.calibration",
    "diagnose": "optimizer.diagnosis.findings",
    "estimate_rates": "optimizer.diagnosis.rates",
}
__all__ = list(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
