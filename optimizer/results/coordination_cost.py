"""What coordination costs: the study to solve without it, and what that result tells."""

from collections import Counter
from dataclasses import replace
from typing import Any

from optimizer.results.assessment import Assessment, protection_of
from optimizer.results.result import OPTIMAL_GAP, CoordinationCost, Result
from optimizer.study.metrics import with_rounding
from optimizer.study.rules import build_rules
from optimizer.study.study import Study


def without_coordination(study: Study, limits: dict[str, Any], chosen: Assessment) -> Study:
    """The same feeder and rules, less coordination, for the first objective alone.

    Args:
        study: It coordinates.
        limits: The keys of `[search]` that stop it.
        chosen: With two objectives, the second may be no higher than in this layout.
    """
    settings = study.settings
    rules = build_rules(settings, study.feeder, settings.tolerates_existing)
    rules = replace(rules, borrows_coordinated_code=True)  # so a first run compiles only once
    if len(study.objectives) == 2:
        column, value = study.objective_columns[1], chosen.metrics[study.objectives[1]]
        rules.limits[column] = min(rules.limits[column], value)
    keys = {**limits, "minimize": study.objectives[:1], "scheme": settings.scheme}
    if settings.search.preset == "published":
        keys |= {"preset": "default", "population": None, "local_search_steps": None}
    search = settings.search.model_copy(update=keys)
    return replace(study, settings=settings.model_copy(update={"search": search}), rules=rules)


def coordination_cost(result: Result, free: Result) -> CoordinationCost | None:
    """From the `free` result of `without_coordination`. None if that is outside the limits too."""
    if free.violations:
        return None
    name = result.study.objectives[0]
    is_proven = free.bound is not None and free.bound.gap <= OPTIMAL_GAP
    if not result.violations and result.metrics[name] <= with_rounding(free.metrics[name]):
        return CoordinationCost(float(result.metrics[name]), is_proven, {}, "")
    findings = protection_of(Assessment(result.study, free.layout.devices)).findings
    breaches = [finding for finding in findings if not finding.is_excused]
    binding = Counter(str(finding.rule) for finding in breaches).most_common()
    example = next((each.message for each in breaches if each.rule == binding[0][0]), "")
    return CoordinationCost(float(free.metrics[name]), is_proven, dict(binding), example)
