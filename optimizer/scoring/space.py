"""Pack a study for the compiled search, and score layouts with it."""

import numpy as np

from evaluator.kernel import automated_packing
from evaluator.kernel.automated import Automation
from evaluator.kernel.evaluation import packed_sections
from evaluator.kernel.packing import new_blocks
from evaluator.model.devices import GENE_BITS, NO_STOCK, Genes
from evaluator.model.feeder import Floats, TieState
from evaluator.protection import packing
from evaluator.protection.fast import Packed, Room
from optimizer.scoring import records
from optimizer.scoring.walker import score_rows
from optimizer.study.checks import least_layout
from optimizer.study.metrics import METRIC_NAMES, SCORE_COUNT
from optimizer.study.rules import Rules
from optimizer.study.study import Study


def pack_space(study: Study) -> records.Space:
    feeder, rules, prices = study.feeder, study.rules, study.prices
    all_sites = np.zeros(len(study.genome), records.SITE)
    sites, tie_sites = all_sites[: len(feeder)], all_sites[len(feeder) :]
    tie_sites["allowed"] = rules.ties.allowed @ GENE_BITS[: len(TieState)]
    tie_sites["today"] = tie_sites["least"] = study.genome.today[len(feeder) :]
    sites["parent"] = feeder.parent
    sites["children"] = np.bincount(feeder.parent[feeder.parent >= 0], minlength=len(feeder))
    sites["first_child"] = np.cumsum(sites["children"]) - sites["children"]
    sites["feeder"] = np.cumsum(feeder.parent < 0) - 1
    for name in ("max_automatic", "max_fuses", "max_fuses_above"):
        sites[name] = getattr(rules, name)
    sites["allowed"] = rules.allowed @ GENE_BITS
    sites["today"] = feeder.devices
    sites["least"] = least_layout(feeder, rules)

    stocks = np.zeros(NO_STOCK, records.STOCK)
    stocks["limit"], stocks["upkeep"] = rules.stock, prices.upkeep_per_year
    stocks["install"], stocks["move"], stocks["remove"] = prices.install, prices.move, prices.remove
    stocks["upgrade"] = prices.upgrade
    stocked = rules.is_in_stock

    pairs = np.zeros(len(rules.pairs), records.PAIR)
    pair_sections: list[int] = []
    for index, pair in enumerate(rules.pairs):
        start = len(pair_sections)
        pair_sections += [*pair.first, *pair.second]
        bits = pair.first_genes @ GENE_BITS, pair.second_genes @ GENE_BITS
        pairs[index] = (start, start + len(pair.first), len(pair_sections), *bits)
    sites["in_pair"][pair_sections] = 1

    sections, automation, ties = packed_sections(study.evaluator), None, None
    if study.is_automated:
        automation = automated_packing.pack_automation(study.genome, sections)
        automation = automation._replace(caps=rules.caps)
        sections = automated_packing.without_ties(sections)
        ties = _pack_ties(study, automation)
    return records.Space(
        sections=sections,
        sites=all_sites,
        children=np.argsort(feeder.parent, kind="stable")[len(feeder.roots) :].copy(),
        roots=feeder.roots,
        stocks=stocks,
        stocked_genes=np.flatnonzero(stocked) if stocked.any() else np.zeros(1, np.int64),
        pairs=pairs,
        pair_sections=np.array(pair_sections, dtype=np.int64),
        tolerant=rules.tolerant,
        present_worth_years=float(prices.present_worth_years),
        outage_column=METRIC_NAMES.index(study.outage_metric),
        todays_tie_upkeep=float(sum(prices.tie_upkeep_per_year[tie.state] for tie in feeder.ties)),
        ties=ties,
        automation=automation,
        protection=_pack_protection(rules),
    )


def _pack_protection(rules: Rules) -> Packed | None:
    if rules.coordination:
        return packing.pack_coordination(rules.coordination)
    return packing.no_rules() if rules.borrows_coordinated_code else None


def _new_protection_room(rules: Rules, blocks: int) -> Room | None:
    if rules.coordination:
        return packing.new_room(rules.coordination, blocks)
    return packing.no_room() if rules.borrows_coordinated_code else None


def _pack_ties(study: Study, automation: Automation) -> records.TieSpace:
    feeder, rules, prices = study.feeder, study.rules.ties, study.prices
    ties = np.zeros(len(rules.decided), records.TIE)
    for place, tie in enumerate(rules.decided):
        ends = automation.ends[automation.ends["gene_at"] == len(feeder) + place][[0, -1]]
        upkeep = prices.tie_upkeep_per_year - prices.tie_upkeep_per_year[tie.state]
        ties[place] = (
            ends["near"],
            ends["highest"],
            prices.ties[feeder.sections[tie.section]],
            upkeep,
        )
    return records.TieSpace(ties, rules.most_new, rules.most_remote - rules.remote_today)


def new_walker(study: Study, seed: int = 0, edits: int = records.MAX_EDITS) -> records.Walker:
    sections, blocks = len(study.feeder), new_blocks(study.feeder)
    counters = np.zeros(1, records.COUNTERS)
    counters["random"], counters["width"] = seed, sections
    return records.Walker(
        genes=np.zeros(len(study.genome), np.int8),
        best=np.zeros(len(study.genome), np.int8),
        score=np.zeros(records.WALKER_COLUMNS),
        trial=np.zeros(records.WALKER_COLUMNS),
        feeder_scores=np.zeros((len(study.feeder.roots), records.FEEDER_COLUMNS)),
        edits=np.zeros(edits, records.EDIT),
        edit_scores=np.zeros((edits, records.FEEDER_COLUMNS)),
        tally=np.zeros(NO_STOCK + 1, records.TALLY),
        counters=counters,
        blocks=blocks,
        in_series=np.zeros((len(blocks), 2), np.int32),
        movable=np.zeros((2, sections + 1), np.int32),
        changed=np.zeros((2, sections + 1), np.int32),
        kin=automated_packing.new_kin(blocks) if study.is_automated else None,
        protection_room=_new_protection_room(study.rules, len(blocks)),
    )


def score_layouts(study: Study, space: records.Space, population: Genes) -> Floats:
    """A row of `SCORE_COUNT` columns for each layout."""
    scores = np.empty((len(population), SCORE_COUNT))
    score_rows(space, new_walker(study), np.require(population, np.int8, ["C", "W"]), scores)
    return scores
