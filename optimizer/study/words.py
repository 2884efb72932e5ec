"""The values that study keys take: counts, and names of devices and of indices."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from evaluator.errors import Code, nearest_hint
from evaluator.files.keys import Amount
from evaluator.files.spelling import fold
from evaluator.model.devices import GENE_BY_WORD, KINDS, STOCKS, gene_named
from optimizer.study.metrics import METRIC_BY_WORD, METRIC_NAMES

UNLIMITED = 10**9
TIE_STOCKS = ("new_tie", "remote_tie")

# The valid names, as the manual's reference of keys lists them.
DEVICE_CHOICES = ", ".join(f'`"{kind.name}"`' for kind in KINDS)
METRIC_CHOICES = ", ".join(f'`"{name}"`' for name in METRIC_NAMES)
STOCK_CHOICES = ", ".join(f"`{name}`" for name in STOCKS)


def _device(word: str) -> str:
    return KINDS[gene_named(word)].name


def _stock_name(word: str) -> str:
    if _device(word) not in STOCKS:
        raise ValueError(f"use one of {', '.join(STOCKS)}; recloser stands for both its kinds")
    return _device(word)


def _stock_or_tie_name(word: str) -> str:
    if "tie" not in fold(word).split("_") and "ties" not in fold(word).split("_"):
        return _stock_name(word)
    if fold(word) not in TIE_STOCKS:
        raise ValueError(f"for ties, use {' or '.join(TIE_STOCKS)}")
    return fold(word)


def _once_each(table: object) -> object:
    """Two spellings of one key would overwrite each other without a word."""
    meanings: dict[object, str] = {}
    for word in table if isinstance(table, dict) else ():
        meaning = GENE_BY_WORD.get(fold(word), METRIC_BY_WORD.get(fold(word).upper(), fold(word)))
        if meanings.setdefault(meaning, word) != word:
            problem = f"{meanings[meaning]} and {word} mean the same."
            raise Code.DUPLICATE.error(problem, "Keep one.")
    return table


def _metric(word: str) -> str:
    if fold(word).upper() not in METRIC_BY_WORD:
        raise Code.UNKNOWN.error(f"unknown index {word!r}.", nearest_hint(word, METRIC_BY_WORD))
    return METRIC_BY_WORD[fold(word).upper()]


Count = Annotated[int, Field(ge=0, le=UNLIMITED, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Seconds = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Stock = Annotated[Count, BeforeValidator(lambda n: UNLIMITED if n == "unlimited" else n)]
DeviceName = Annotated[str, AfterValidator(_device)]
StockName = Annotated[str, AfterValidator(_stock_name)]
MetricName = Annotated[str, AfterValidator(_metric)]
Ratings = Annotated[dict[StockName, Amount], BeforeValidator(_once_each)]
Limits = Annotated[dict[MetricName, Amount], BeforeValidator(_once_each)]
StockOrTieName = Annotated[str, AfterValidator(_stock_or_tie_name)]
Stocks = Annotated[dict[StockOrTieName, Stock], BeforeValidator(_once_each)]
