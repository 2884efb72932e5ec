"""Keep the paths that users' files name inside one folder.

A study names its feeder, and an OpenDSS script names other scripts. Whoever reads such a name asks
here first. Outside a `confined_to` block, as on the command line, every path is allowed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from evaluator.errors import Code

_workspace: ContextVar[Path | None] = ContextVar("workspace", default=None)


@contextmanager
def confined_to(workspace: Path) -> Iterator[None]:
    """In this block, and in this thread or task, only paths in the `workspace` are allowed."""
    token = _workspace.set(workspace.resolve())
    try:
        yield
    finally:
        _workspace.reset(token)


def is_inside(path: str | Path) -> bool:
    """Whether `path`, with its links followed, is allowed. It need not exist."""
    workspace = _workspace.get()
    if workspace is None:
        return True
    # On Windows, merely resolving a network share would contact its host.
    if Path(path).drive not in ("", workspace.drive):
        return False
    try:
        return Path(os.path.realpath(path)).is_relative_to(workspace)
    except ValueError:  # it has a character that no path can
        return False


def leads_inside(path: Path) -> bool:
    """Whether `path` is allowed, or is one of the folders on the way to the workspace."""
    workspace = _workspace.get()
    return is_inside(path) or (workspace is not None and path in workspace.parents)


def check_inside(path: str | Path) -> None:
    """Raises `InputError` unless `path` is allowed, whether or not it exists."""
    if not is_inside(path):
        raise Code.FORBIDDEN.error("it is outside the workspace.", "Copy it in.", at=path)


def check_all_inside(folder: Path) -> None:
    """As `check_inside`, for a folder and every link in it, however deep."""
    check_inside(folder)
    waiting, seen = [folder], set()
    while waiting and _workspace.get():
        each = waiting.pop()
        if each.is_dir() and (real := each.resolve()) not in seen:
            seen.add(real)
            # A run that is going on removes its scratch folders and checkpoints at any moment.
            with suppress(FileNotFoundError), os.scandir(each) as entries:
                for entry in entries:
                    if entry.is_symlink():
                        check_inside(entry.path)
                    if entry.is_dir():
                        waiting.append(Path(entry.path))
