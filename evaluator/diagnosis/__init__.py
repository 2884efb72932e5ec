"""Where a feeder's outages come from, and what its records say about its rates."""

from evaluator.diagnosis.contributions import Diagnosis, diagnose

__all__ = ["Diagnosis", "diagnose"]
