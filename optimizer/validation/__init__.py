"""The validators of `evaluator`, applied to studies and runs, and their results as text."""
