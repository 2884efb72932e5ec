"""Run folders, checkpoints and sweeps. `docs/runs.md` describes them."""
