"""The study's keys that the workbench has forms for. The tab with the file's text has all."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from evaluator.errors import Code
from evaluator.files.numbers import TWO_WAY_NUMBER
from evaluator.model.devices import STOCKS
from evaluator.model.feeder import LOAD_CLASSES
from optimizer.report.basis import CLASS_WORDS, SCHEME_WORDS
from optimizer.report.language import phrases, say, with_separators
from optimizer.report.outcome import STOCK_WORDS
from optimizer.report.page import Html, join, tag
from optimizer.report.units import index_name, index_title
from optimizer.service.screens.parts import field, menu
from optimizer.study.changes import TIE_NAMES
from optimizer.study.study import Study
from optimizer.study.words import TIE_STOCKS, UNLIMITED

NO_LIMIT = "unlimited"
AIMS = ("DEC", "FEC", "ASIDI", "ASIFI", "ENF", "CENF", "ECOST", "TOTAL_COST")
TRADE_OFFS = ("DEC+MAIFIE", "FEC+MAIFIE", "ENF+MAIFIE", "DEC+INVESTMENT", "DEC+CHANGES")
PRICE_WORDS = phrases(
    {
        "purchase": "Purchase",
        "installation": "Installation",
        "relocation": "Relocation",
        "removal": "Removal",
        "upkeep_per_year": "Upkeep a year",
    }
)
_NUMBER = re.compile(r"(\d{1,20}([.,]\d{0,20})?|[.,]\d{1,20})(e[-+]?\d{1,2})?", re.ASCII | re.I)


class Key(NamedTuple):
    """One control. A `large` number is one that people write with marks between thousands."""

    name: str
    label: str
    kind: Literal["number", "large", "count", "switch", "menu"] = "number"
    options: Mapping[str, str] = {}


Groups = dict[str, list[Key]]  # by heading


def form_keys(study: Study) -> dict[str, Groups]:
    """By the name of their tab."""
    return {"plan": _plan(study), "assumptions": _assumptions(study), "prices": _prices(study)}


def _plan(study: Study) -> Groups:
    aims = {name: index_title(name) for name in AIMS}
    for pair in (*TRADE_OFFS, "+".join(study.objectives)):
        first, _, second = map(index_name, pair.partition("+"))
        words = say("{first} against {second}", first=first, second=second) if second else first
        aims.setdefault(pair, words)
    schemes = {"": say("As suits the aim"), **{k: say(v) for k, v in SCHEME_WORDS.items()}}
    stocks = (*STOCKS, *(TIE_STOCKS if study.feeder.all_ties else ()))
    return {
        say("Aim"): [
            Key("search.minimize", say("Minimize"), "menu", aims),
            Key("search.time_limit_s", say("Time limit, s"), "large"),
        ],
        say("Stock, with those installed today"): [
            Key(f"devices.{stock}", say(STOCK_WORDS[stock]), "count") for stock in stocks
        ],
        say("Constraints"): [
            Key("constraints.budget", say("Budget"), "large"),
            Key("constraints.max_changes", say("Most changes in the field"), "count"),
            Key("search.least_gain", say("Least gain of a change, as a share")),
            Key("constraints.fix_existing", say("Today's devices stay"), "switch"),
            Key("protection.coordinate", say("Only layouts that coordinate"), "switch"),
            Key("search.scheme", say("Fuse saving"), "menu", schemes),
        ],
    }


def _assumptions(study: Study) -> Groups:
    origin = study.settings.basis.rates
    origins = {"": say("My own figures"), "assumed": say("Round guesses")}
    origins |= {origin: say("As the study says")} if origin and origin not in origins else {}
    groups = {
        say("Faults per km-year, where the table gives none"): [
            Key("defaults.permanent_rate", say("Permanent")),
            Key("defaults.temporary_rate", say("Temporary")),
            Key("basis.rates", say("Where the rates come from"), "menu", origins),
        ],
        say("Hours without power"): [
            Key("restoration.switching_h", say("Until switching")),
            Key("restoration.repair_h", say("Until the repair")),
            Key("restoration.remote_h", say("Until remote control")),
        ],
    }
    if study.settings.electrical is not None:
        groups[say("Power flow")] = [
            Key("electrical.peak_factor", say("Peak, as a multiple of the load")),
            Key("electrical.fault_ohm", say("Fault resistance, ohm")),
            Key("electrical.least_voltage_pu", say("Least voltage in a transfer, pu")),
            Key("electrical.most_loading", say("Most loading in a transfer, as a share")),
        ]
    return groups


def _prices(study: Study) -> Groups:
    priced = (*STOCKS, *(TIE_NAMES.values() if study.feeder.all_ties else ()))
    return {
        say("Terms"): [
            Key("costs.lifetime_years", say("Lifetime, years")),
            Key("costs.discount_rate", say("Discount rate, as a share")),
        ],
        say("Cost of a kVAh not supplied"): [
            Key(f"tariff.{name}", say(CLASS_WORDS[name])) for name in LOAD_CLASSES
        ],
        **{
            say(STOCK_WORDS[stock]): [
                Key(f"costs.{stock}.{price}", say(words), "large")
                for price, words in PRICE_WORDS.items()
            ]
            for stock in priced
        },
    }


def form_html(groups: Groups) -> Html:
    """With no values: `form_values` gives those, each time that the study changes."""

    def control(key: Key) -> Html:
        if key.kind == "menu":
            return menu(key.options, name=key.name)
        if key.kind == "switch":
            return tag("input", name=key.name, type="checkbox")
        # A browser's own number box drops a decimal mark that it does not expect, unseen.
        return tag("input", name=key.name, inputmode="decimal", autocomplete="off")

    return join(
        tag("fieldset", tag("legend", title), (field(k.label, control(k), " ") for k in keys))
        for title, keys in groups.items()
    )


def _all_keys(study: Study) -> Iterator[Key]:
    return (key for tab in form_keys(study).values() for keys in tab.values() for key in keys)


def form_values(study: Study, text: str) -> dict[str, dict[str, Any]]:
    """By key: its `value` as the control shows it, and the `comment` beside it in the `text`."""
    given = study.settings.model_dump(mode="json", exclude_unset=True)
    document: Mapping[str, Any] = {}
    given.setdefault("search", {})["minimize"] = "+".join(study.objectives)
    with suppress(TOMLKitError):
        document = tomlkit.parse(text)
    return {
        key.name: {"value": _shown(key, _at(given, key.name)), "comment": _comment(document, key)}
        for key in _all_keys(study)
    }


def _at(tables: Any, dotted_key: str) -> Any:
    for name in dotted_key.split("."):
        tables = tables.get(name) if isinstance(tables, Mapping) else None
    return tables


def _comment(document: Any, key: Key) -> str:
    trivia = getattr(_at(document, key.name), "trivia", None)
    return trivia.comment.lstrip("# ") if trivia else ""


def _shown(key: Key, value: Any) -> str | bool:
    if key.kind == "switch":
        return bool(value)
    if value is None or key.kind == "menu":
        return value or ""
    if key.name.startswith("devices.") and value == UNLIMITED:
        return NO_LIMIT
    return with_separators(repr(value).removesuffix(".0"))


def read_form(study: Study, typed: Mapping[str, str | bool]) -> dict[str, Any]:
    """The values of the keys that a user changed. An empty one is None. Raises `InputError`."""
    keys = {key.name: key for key in _all_keys(study)}
    if unknown := typed.keys() - keys.keys():
        raise Code.UNKNOWN.error(f"No form has {min(unknown)}.", "Edit the file's text.")
    return {name: _value(keys[name], entry) for name, entry in typed.items()}


def _value(key: Key, entry: str | bool) -> Any:
    if isinstance(entry, bool):
        return entry
    if not (text := entry.strip()):
        return None
    if key.name == "search.minimize":
        return text.split("+")
    if key.kind == "menu" or text == NO_LIMIT:
        return text
    if not _NUMBER.fullmatch(text):
        problem = say("{label}: {text} is no number of 0 or more.", label=key.label, text=text)
        raise Code.BAD_VALUE.error(problem, say("Write it with no marks between thousands."))
    is_surely_decimal = key.kind == "number" and with_separators(".") in text
    if TWO_WAY_NUMBER.fullmatch(text) and not is_surely_decimal:
        problem = say("{label}: {text} can be read in two ways.", label=key.label, text=text)
        ways = {"whole": re.sub("[.,]", "", text), "fraction": f"{text}0"}
        remedy = say("Write {whole} for the whole number, or {fraction} for the fraction.", **ways)
        raise Code.AMBIGUOUS.error(problem, remedy)
    return int(text) if text.isdecimal() else float(text.replace(",", "."))
