"""One layout judged against a study: its indices, the rules it breaks, what it changes."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluator.errors import Code
from evaluator.files.frames import Columns, DataFrame, frame, json_rows
from evaluator.model.devices import KINDS, Genes
from evaluator.model.feeder import Feeder, TieState
from evaluator.model.indices import INDEX_NAMES
from evaluator.model.layout import Layout
from evaluator.protection.plan import ProtectionPlan
from optimizer.results.rendering import renderers
from optimizer.results.settings import finding_columns, setting_columns
from optimizer.results.sites import site_columns
from optimizer.study.changes import Change
from optimizer.study.money import Appraisal, appraise
from optimizer.study.rules import build_rules
from optimizer.study.study import Study
from optimizer.study.violations import (
    Violation,
    broken_rules,
    exceeded_caps,
    exceeded_limits,
    uncoordinated,
)

if TYPE_CHECKING:
    from optimizer.explain.explanation import Explanation


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """One layout, judged against a study. `evaluate` returns it. Print it for a summary.

    Args:
        study: The study.
        genes: The layout: a `Device` for each of `study.feeder.sections`.
        ties: For each section, the state of the tie that it declares: 0 for none, 1 for manual and
            2 for remote. By default, as today.
    """

    study: Study
    genes: Genes
    ties: Genes | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.study.genome.ties and len(self.genes) == len(self.study.genome):  # a search's row
            layout = self.study.genome.layout(self.genes)
            object.__setattr__(self, "genes", layout.devices)
            object.__setattr__(self, "ties", layout.ties)

    @cached_property
    def layout(self) -> Layout:
        """The devices and the ties together."""
        with_todays_ties = Layout.of(self.study.feeder, self.genes)
        return with_todays_ties if self.ties is None else Layout(self.genes, self.ties)

    @property
    def is_today(self) -> bool:
        """Whether the devices and the ties are all as they are today."""
        return self.layout == Layout.of(self.study.feeder)

    @cached_property
    def feeder(self) -> Feeder:
        """The study's feeder with this layout's ties. Its `devices` are still today's."""
        return self.layout.as_built(self.study.feeder)

    @cached_property
    def protection(self) -> ProtectionPlan | None:
        """The settings and what they leave uncoordinated, where the study coordinates them."""
        rules = self.study.rules.coordination
        return ProtectionPlan(rules, self.layout.devices) if rules else None

    @cached_property
    def explanation(self) -> "Explanation":
        """What each change buys, how sure the gain is, and who loses."""
        from optimizer.explain.explanation import Explanation  # `evaluate` starts sooner without

        return Explanation(self.study, self.layout)

    def __repr__(self) -> str:
        return renderers.assessment_text(self)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The indices and CHANGES; where the study has prices, ECOST, INVESTMENT and TOTAL_COST."""
        return self.study.metrics(self.layout)

    @property
    def indices(self) -> dict[str, float]:
        """The seven reliability indices, by name."""
        return {name: self.metrics[name] for name in INDEX_NAMES}

    @cached_property
    def baseline(self) -> dict[str, float]:
        """The indices of today's layout."""
        return self.study.evaluator.indices()

    @cached_property
    def violations(self) -> list[Violation]:
        """Each rule, target or cap of the study that this layout breaks."""
        broken = broken_rules(self.study.feeder, self.study.rules, self.layout)
        return (
            broken
            + self._uncoordinated(is_excused=False)
            + exceeded_limits(self.study.rules, self.metrics)
            + exceeded_caps(self.study.evaluator, self.study.rules, self.layout)
        )

    @cached_property
    def tolerated(self) -> list[Violation]:
        """Rules that today's layout breaks already, and that the study lets stand."""
        study = self.study
        if not study.rules.tolerant:
            return self._uncoordinated(is_excused=True)
        strict = build_rules(study.settings, study.feeder, tolerant=False)
        counted = {(violation.rule, violation.sections) for violation in self.violations}
        return [
            violation
            for violation in broken_rules(study.feeder, strict, self.layout)
            if (violation.rule, violation.sections) not in counted and violation.rule != "stock"
        ] + self._uncoordinated(is_excused=True)

    def _uncoordinated(self, is_excused: bool) -> list[Violation]:
        findings = self.protection.findings if self.protection else []
        return uncoordinated(self.feeder, (f for f in findings if f.is_excused == is_excused))

    @cached_property
    def money(self) -> Appraisal | None:
        """Investment, saving, net present value and payback, where the study has costs."""
        study = self.study
        if study.settings.costs is None:
            return None
        before, after = (
            study.prices.upkeep(study.feeder, genes)
            for genes in (study.feeder.devices, self.layout)
        )
        name = study.outage_metric
        saving = study.metrics(study.feeder.devices)[name] - self.metrics[name] + before - after
        return appraise(study.settings.costs, self.metrics["INVESTMENT"], saving)

    @property
    def placement(self) -> DataFrame:
        """`section` and `device`, breakers included; and `tie`, where the study decides ties."""
        return frame(placement_columns(self))

    @property
    def changes(self) -> DataFrame:
        """What to change in today's layout, in the order in which to build it, and why."""
        return frame(change_columns(self))

    @property
    def outages(self) -> DataFrame:
        """Each section's interruptions a year (FIC) and hours out a year (DIC)."""
        return frame(outage_columns(self))

    @property
    def settings(self) -> DataFrame:
        """With `protection.coordinate`: the settings of each fuse, recloser and sectionalizer."""
        return frame(setting_columns(protection_of(self)))

    @property
    def uncoordinated(self) -> DataFrame:
        """With `protection.coordinate`: each broken rule, and whether `settings` mend it."""
        return frame(finding_columns(protection_of(self)))


def protection_of(layout: Assessment) -> ProtectionPlan:
    """Raises `InputError` where the study does not coordinate."""
    if layout.protection is None:
        problem = "This study does not coordinate, so it has no settings."
        raise Code.MISSING.error(problem, "Set protection.coordinate = true.")
    return layout.protection


def protection_tables(layout: Assessment) -> dict[str, Columns]:
    """`settings` and `uncoordinated`; or none, where the study does not coordinate."""
    if (plan := layout.protection) is None:
        return {}
    return {"settings": setting_columns(plan), "uncoordinated": finding_columns(plan)}


def protection_json(layout: Assessment) -> dict[str, Any]:
    return {name: json_rows(columns) for name, columns in protection_tables(layout).items()}


def placement_columns(layout: Assessment) -> Columns:
    return layout_columns(layout.study.feeder, layout.layout, _has_tie_column(layout))


def _has_tie_column(layout: Assessment) -> bool:
    return bool(layout.study.genome.ties) or layout.feeder is not layout.study.feeder


def layout_columns(feeder: Feeder, layout: Layout, with_ties: bool) -> Columns:
    """A row for each device, and for each tie that is not as today. Only those fill `tie`."""
    is_changed = layout.ties != Layout.of(feeder).ties
    sections = np.flatnonzero((layout.devices != 0) | is_changed).tolist()
    columns: Columns = {
        "section": [feeder.sections[at] for at in sections],
        "device": [KINDS[gene].name if gene else "" for gene in layout.devices[sections]],
    }
    if with_ties:
        words = (TieState(state).name.lower() for state in layout.ties[sections])
        columns["tie"] = [
            word if is_changed[at] else "" for at, word in zip(sections, words, strict=True)
        ]
    return columns


def change_columns(layout: Assessment) -> Columns:
    reasons = layout.explanation.reasons
    changes = [reason.change for reason in reasons]
    columns: Columns = {
        name: [getattr(change, name) for change in changes] for name in Change.__annotations__
    }
    if layout.study.settings.costs:
        columns["cost"] = [layout.study.prices.of(change) for change in changes]
    for name in ("worth", "step", "running_gain", "customers_helped", "pays_share"):
        columns[name] = [getattr(reason, name) for reason in reasons]
    columns["other_places"] = [
        ", ".join(label for label, _ in reason.other_places) for reason in reasons
    ]
    return columns | site_columns(layout.study.feeder, changes)


def explanation_json(layout: Assessment) -> dict[str, Any]:
    explanation = layout.explanation
    service = asdict(explanation.service)
    for when in ("today", "planned"):
        service[when]["cemi"] = {
            str(count): share for count, share in service[when]["cemi"].items()
        }
    confidence = asdict(explanation.confidence)
    lists = {name: list(confidence[name]) for name in ("gains", "gain_shares")}
    return {"metric": explanation.metric, "confidence": confidence | lists, "service": service}


def outage_columns(layout: Assessment) -> Columns:
    feeder = layout.study.feeder
    fic, dic = layout.study.evaluator.section_outages(layout.layout)
    return {
        "section": feeder.sections,
        "to_bus": feeder.to_bus,
        "customers": feeder.customers.astype(np.int64),
        "load_kva": feeder.load_kva,
        "FIC": fic,
        "DIC": dic,
    }


def assessment_json(layout: Assessment) -> dict[str, Any]:
    study, baseline = layout.study, dict(layout.baseline)
    if study.feeder.outage_cost:
        baseline["ECOST"] = study.evaluator.outage_cost()
    return {
        "indices": layout.indices,
        "baseline": baseline,
        "metrics": layout.metrics,
        "money": asdict(layout.money) if layout.money else None,
        "violations": [asdict(violation) for violation in layout.violations],
        "tolerated": [asdict(violation) for violation in layout.tolerated],
        **protection_json(layout),
        "warnings": study.warnings,
    }
