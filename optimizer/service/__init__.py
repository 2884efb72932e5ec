"""The HTTP API and the workbench: a thin layer over the workflows. See `docs/service.md`.

The *workspace* is the process's working folder. So paths, in requests and in messages, are those
that the command line would use there.
"""
