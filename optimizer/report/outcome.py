"""What a layout gains, costs and changes: the parts of the report that follow a click."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from evaluator.model.devices import GENE_BY_WORD, IS_AUTOMATIC, KINDS, STOCKS
from evaluator.model.feeder import Feeder, Tie, TieState
from evaluator.model.indices import INDEX_NAMES
from evaluator.model.layout import Layout
from optimizer.report.alternatives import Alternatives
from optimizer.report.claims import point_sentence
from optimizer.report.diagram import DEVICE_WORDS
from optimizer.report.language import all_translated, number, phrases, say
from optimizer.report.page import Html, join, note, sentence, table, tag, tile, tiles
from optimizer.report.text import relative_change
from optimizer.report.units import (
    index_figure,
    index_meaning,
    index_name,
    index_title,
    index_unit,
    is_in_minutes,
)
from optimizer.results.assessment import Assessment
from optimizer.study.changes import Change, list_changes
from optimizer.study.rules import stock_in_use
from optimizer.study.study import Study
from optimizer.study.words import UNLIMITED

MAX_CHANGES_AT_FIRST = 300
ACTION_WORDS = phrases(
    {
        "install": "Install",
        "move": "Move",
        "remove": "Remove",
        "upgrade": "Upgrade to",
        "build": "Build",
        "set_scheme": "Set as",
    }
)
WORK_WORDS = phrases(
    {
        "install": "{count:,} to install",
        "move": "{count:,} to move",
        "remove": "{count:,} to remove",
        "upgrade": "{count:,} to upgrade",
        "build": "{count:,} to build",
        "set_scheme": "{count:,} to change scheme",
    }
)
STOCK_WORDS = DEVICE_WORDS | phrases({"new_tie": "New tie, of either kind"})
TIE_TO_BUS = phrases("{tie} to bus {bus}")
LOCAL_DEVICE = phrases("{device}, not remote-controlled")

Assessed = TypeVar("Assessed", bound=Assessment)
Fields = dict[str, str]  # by name: the text, then perhaps "|" and a CSS class


def money_text(amount: float) -> str:
    return number(round(amount)).replace("-", "−")


def has_tariff(study: Study) -> bool:
    return bool(study.feeder.tariff_per_kvah.any())


def prices_outages(study: Study) -> bool:
    """Whether fewer outages save any money, so that a layout can pay."""
    return has_tariff(study) or study.feeder.outage_cost is not None


def shown_metrics(study: Study) -> list[str]:
    names = [name for name in INDEX_NAMES if name != "CENF" or has_tariff(study)]
    names += ["ECOST"] if study.feeder.outage_cost else []
    return names + (["TOTAL_COST"] if study.settings.costs else [])


def metric_label(name: str) -> Html:
    return join(
        tag("b", index_name(name)), " ", index_meaning(name), tag("small", index_unit(name))
    )


class Outcome(Generic[Assessed]):
    """Every figure is set in words here, for each point, so that the page computes none."""

    def __init__(self, result: Assessed, alternatives: Alternatives) -> None:
        self.result, self.study, self.alternatives = result, result.study, alternatives
        self.today = self.study.metrics(self.study.feeder.devices)
        self.fields = [self._fields(row, point) for row, point in enumerate(alternatives.points)]

    def _fields(self, row: int, metrics: dict[str, float]) -> Fields:
        feeder, layout = self.study.feeder, self.alternatives.layouts[row]
        fields = {
            "number": str(self.alternatives.numbers[row]),
            "CHANGES": number(metrics["CHANGES"], ",.0f"),
        }
        if (front := self.alternatives.front) and front.bound:
            fields["proof"] = point_sentence(front, row)
        for name in shown_metrics(self.study):
            change = relative_change(self.today[name], metrics[name])
            if change == number(0, "+.1%"):
                change = change.removeprefix("+")
            else:
                change += "|better" if metrics[name] < self.today[name] else "|worse"
            fields[name] = index_figure(name, metrics[name])
            fields[f"{name}-change"] = change.replace("-", "−")

        fields |= {f"{name}-count": number(n) for name, n in _in_use(feeder, layout).items()}
        fields["work"] = _work(list_changes(feeder, layout))

        assessed = Assessment(self.study, layout.devices, ties=layout.ties)
        vars(assessed).update(metrics=metrics)  # known, and slow to find again
        if money := assessed.money:
            fields["investment"] = money_text(money.investment)
        if money and prices_outages(self.study):
            worth = money.net_present_value
            fields |= {
                "saving": money_text(money.saving_per_year),
                "worth": money_text(worth) + ("|worse" if round(worth) < 0 else ""),
                "payback": _years(money.payback_years),
                "discounted": _years(money.discounted_payback_years),
            }
        return fields

    def field(self, name: str) -> Html:
        """A figure that follows the layout on show."""
        return self.cell(self.alternatives.chosen, name, data_field=name)

    def cell(self, row: int, name: str, **attributes: object) -> Html:
        text, _, tone = self.fields[row][name].partition("|")
        return tag("span", text, class_=tone or None, **attributes)

    def script_data(self) -> dict[str, Any]:
        prices, feeder = self.study.prices, self.study.feeder
        by_gene = {
            action: [
                k.stock and money_text(prices.of(Change(action, k.name, "", ""))) for k in KINDS
            ]
            for action in ACTION_WORDS
            if action != "build"
        }
        by_tie_and_state = [
            [money_text(price) for price in prices.ties[feeder.sections[tie.section]]]
            for tie in feeder.all_ties
        ]
        return {
            "fields": {name: [point[name] for point in self.fields] for name in self.fields[0]},
            "actions": all_translated(ACTION_WORDS),
            "tieToBus": all_translated(TIE_TO_BUS),
            "localDevice": all_translated(LOCAL_DEVICE),
            "prices": by_gene if self.study.settings.costs else None,
            "tiePrices": by_tie_and_state,
            "mostChanges": MAX_CHANGES_AT_FIRST,
        }

    def headlines(self) -> Html:
        study, field = self.study, self.field
        wanted = dict.fromkeys([*study.objectives, "ECOST", "DEC", "FEC", "MAIFIE"])
        names = [name for name in wanted if name in shown_metrics(study)][:3]
        parts = [
            tile(
                index_title(name),
                field(f"{name}-change"),
                sentence(
                    "from {today} to {proposed}",
                    today=index_figure(name, self.today[name]),
                    proposed=join(field(name), " min" if is_in_minutes(name) else None),
                ),
            )
            for name in names
        ]
        parts.append(tile(say("Changes in the field"), field("CHANGES"), field("work")))
        if study.settings.costs:
            payback = (
                sentence("payback: {years}", years=field("payback"))
                if prices_outages(study)
                else None
            )
            parts.append(tile(say("Investment"), field("investment"), payback))
        return tiles(parts)

    def index_table(self, label: Callable[[str], Html] = metric_label) -> Html:
        rows = [
            [
                label(n),
                index_figure(n, self.today[n]),
                self.field(n),
                self.field(f"{n}-change"),
            ]
            for n in shown_metrics(self.study)
        ]
        return table(
            [say("Index"), say("Today"), say("Proposed"), say("Change")],
            rows,
            range(1, 4),
            id="indices",
        )

    def money_table(self) -> Html | None:
        costs = self.study.settings.costs
        if costs is None:
            return None
        rows = [[say("Investment"), self.field("investment")]]
        if not prices_outages(self.study):
            lacking = note(say("The study has no tariff, so it puts no value on the energy saved."))
            return join(table([say("Money"), ""], rows, [1], id="money"), lacking)
        terms = say(
            "over {years:g} years at {percent:g}%",
            years=costs.lifetime_years,
            percent=costs.discount_rate * 100,
        )
        saved = say("the fall in {index}, less any added upkeep", index=self.study.outage_metric)
        for label, detail, name in (
            (say("Saving a year"), saved, "saving"),
            (say("Net present value"), terms, "worth"),
            (say("Payback"), "", "payback"),
            (say("Discounted payback"), "", "discounted"),
        ):
            rows.append([join(label, tag("small", detail)), self.field(name)])
        return table([say("In the study's currency"), ""], rows, [1], id="money")

    def stock_table(self) -> Html:
        feeder, rules = self.study.feeder, self.study.rules
        allowed = dict(zip(STOCKS, rules.stock.tolist(), strict=True))
        allowed["new_tie"] = rules.ties.most_new if feeder.unbuilt_ties else 0
        allowed["remote_tie"] = rules.ties.most_remote if feeder.all_ties else 0
        rows = []
        for name, today in _in_use(feeder, Layout.of(feeder)).items():
            most = allowed.get(name)  # manual ties have no stock of their own
            if today or most or any(fields[f"{name}-count"] != "0" for fields in self.fields):
                limit = "" if most is None else say("any") if most >= UNLIMITED else number(most)
                rows.append(
                    [say(STOCK_WORDS[name]), number(today), self.field(f"{name}-count"), limit]
                )
        return table(
            [say("Kind"), say("Today"), say("Proposed"), say("Allowed")],
            rows,
            range(1, 4),
            id="stock",
        )

    def change_table(self) -> Html:
        changes = list_changes(self.study.feeder, self.result.layout)
        headings = [say("Action"), say("Device"), say("From section"), say("To section")]
        headings += [say("Cost")] if self.study.settings.costs else []
        rows = change_rows(self.study, changes[:MAX_CHANGES_AT_FIRST])
        hint = say(" Click a section to find it on the diagram.")
        button = tag("button", say("Show them all"), id="all-changes", class_="on-screen")
        return join(
            note(self.field("work"), ".", tag("span", hint, class_="on-screen")),
            table(headings, rows, [4], id="changes", hidden=not changes),
            note(
                say("These are the first {count:,}.", count=MAX_CHANGES_AT_FIRST),
                " ",
                button,
                id="more-changes",
                hidden=len(changes) <= MAX_CHANGES_AT_FIRST,
            ),
        )


def change_rows(study: Study, changes: list[Change]) -> list[list[str]]:
    feeder, rows = study.feeder, []
    tie_of = {feeder.sections[tie.section]: tie for tie in feeder.all_ties}
    for change in changes:
        label = change.to_section or change.from_section
        if change.is_of_a_tie:
            what = _tie_words(feeder, tie_of[label], change.device)
        else:
            what = _device_words(feeder, feeder.position[label], change.device)
        origin = "" if change.from_section == change.to_section else change.from_section
        action = tag("span", say(ACTION_WORDS[change.action]), class_=f"action {change.action}")
        cost = [money_text(study.prices.of(change))] if study.settings.costs else []
        rows.append([action, what, origin, change.to_section, *cost])
    return rows


def _device_words(feeder: Feeder, section: int, name: str) -> str:
    key = name.replace("recloser", "breaker") if feeder.parent[section] < 0 else name
    words = say(DEVICE_WORDS[key])
    if feeder.remote and feeder.remote.is_unreached[section] and IS_AUTOMATIC[GENE_BY_WORD[name]]:
        return say(LOCAL_DEVICE, device=words)
    return words


def _tie_words(feeder: Feeder, tie: Tie, name: str) -> str:
    if tie.far_section < 0:
        return say(DEVICE_WORDS[name])
    return say(TIE_TO_BUS, tie=say(DEVICE_WORDS[name]), bus=feeder.to_bus[tie.far_section])


def _in_use(feeder: Feeder, layout: Layout) -> dict[str, int]:
    """How many devices and ties of each kind a layout has, by key in `STOCK_WORDS`."""
    return dict(zip(STOCKS, stock_in_use(feeder, layout.devices).tolist(), strict=True)) | {
        "tie": int(np.count_nonzero(layout.ties == TieState.MANUAL)),
        "remote_tie": int(np.count_nonzero(layout.ties == TieState.REMOTE)),
        "new_tie": sum(bool(layout.ties[tie.section]) for tie in feeder.unbuilt_ties),
    }


def _work(changes: list[Change]) -> str:
    counts = Counter(change.action for change in changes)
    parts = [say(words, count=counts[key]) for key, words in WORK_WORDS.items() if counts[key]]
    return ", ".join(parts) or say("No change to today's layout")


def _years(years: float | None) -> str:
    return say("never") if years is None else say("{years:,.1f} years", years=years)
