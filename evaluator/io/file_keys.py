"""Keys that studies, sweeps, networks and generating systems have in common."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from evaluator.assumptions import Keys
from evaluator.io.columns import TableFormat

FormatVersion = Annotated[int, Field(ge=1, strict=True)]


def up_to(newest: int) -> AfterValidator:
    """Refuses a `FormatVersion` from a later release."""

    def check(version: int) -> int:
        if version > newest:
            raise ValueError(f"this release reads formats up to {newest}. Upgrade feederopt")
        return version

    return AfterValidator(check)


def _is_known(encoding: str) -> str:
    try:
        codecs.lookup(encoding)
    except LookupError:
        raise ValueError('unknown encoding. Try "utf-8", "utf-16" or "cp1252"') from None
    return encoding


class TextKeys(Keys):
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_is_known)] | None = None


class TableKeys(TextKeys):
    sheet: str | None = None

    @property
    def format(self) -> TableFormat:
        return TableFormat(self.decimal, self.encoding, self.sheet)


class OutputKeys(Keys):
    style: Literal["international", "brazilian"] = "international"
