"""The `feederopt` command. Each module of `commands` is a subcommand: parse, call, print."""

import atexit
import gc
import importlib
import logging
import os
import pkgutil
import sys
from typing import Annotated

import typer

from evaluator.errors import OUT_OF_MEMORY, InputError, log, os_error_text
from optimizer.cli import commands

BAD_INPUT, FAILED = 2, 1
FIRST_COMMANDS = ("init", "import", "evaluate", "optimize", "report")  # the order of a first use


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"feederopt {version('feederopt')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Decide where reclosers, sectionalizers, fuses and switches go on distribution feeders."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    modules = {
        found.name.rstrip("_"): found.name for found in pkgutil.iter_modules(commands.__path__)
    }
    for name in [
        *(first for first in FIRST_COMMANDS if first in modules),
        *sorted(modules.keys() - {*FIRST_COMMANDS}),
    ]:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        app.command(name)(module.command)
    return app


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


def _collect_garbage_less_often() -> None:
    """Scanning numba's objects as they load, and again at exit, is a fifth of a short command."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is ours
        _collect_garbage_less_often()
        # numba catches thousands of its own errors as it compiles, and is slow to colour them.
        os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    log.handlers, log.propagate = [_ToStandardError()], False
    log.setLevel(logging.INFO)
    # A label must not crash a console that lacks its letters.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(arguments, prog_name="feederopt")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(f"Error: {os_error_text(error)}", file=sys.stderr)
        sys.exit(FAILED)
    except MemoryError:
        print(f"Error: {OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(FAILED)
