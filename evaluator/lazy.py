"""Export names without importing their modules, so that `--help` answers at once."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_exports(package: str, module_by_name: Mapping[str, str]) -> Callable[[str], Any]:
    """A module-level `__getattr__` that imports each name on first use."""

    def getattr_(name: str) -> Any:
        if name not in module_by_name:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(module_by_name[name]), name)

    return getattr_
