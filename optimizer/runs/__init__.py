"""Run folders: starting a run, storing it, and opening it again."""
