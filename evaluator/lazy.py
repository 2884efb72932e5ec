"""Export names without importing their modules, so that `--help` answers at once."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def lazy_exports(
    package: str, names_by_module: Mapping[str, Sequence[str]]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__all__`, `__getattr__` and `__dir__`. Each name is imported on first use."""
    module_by_name = {name: module for module, names in names_by_module.items() for name in names}
    exported = sorted(module_by_name)

    def getattr_(name: str) -> Any:
        if name not in module_by_name:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(module_by_name[name]), name)

    return exported, getattr_, lambda: exported
