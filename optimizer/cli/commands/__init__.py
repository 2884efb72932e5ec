"""A module here is a subcommand, and has a function `command`.

Each imports the library inside that function, so that `--help` answers at once.
"""
