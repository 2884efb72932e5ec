"""The feeder's own table, a row a section. `docs/columns.md` lists its columns."""
