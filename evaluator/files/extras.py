"""Import a library that only some sources need."""

import importlib
from types import ModuleType

from evaluator.errors import Code


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        remedy = f"Install it: pip install 'feederopt[{extra}]'"
        raise Code.UNAVAILABLE.error(f"This source needs the `{extra}` extra.", remedy) from None
