"""The keys of `[proof]`: whether, and how tightly, a result is bounded."""

from evaluator.assumptions import Fraction, Keys
from optimizer.study.words import Switch


class Proof(Keys):
    enabled: Switch = True
    gap: Fraction = 1e-6  # a run stops once it is proven this near the optimum
