"""Speed, memory and search quality. `python -m benchmarks` measures them all."""
