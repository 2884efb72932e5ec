"""A checked study: a feeder, the rules for its devices, and what to minimize."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from evaluator.electrical.stored import FLOWS_FILE, flows_bytes, stored_flows
from evaluator.errors import Code, InputError, faults_within
from evaluator.files.columns import Header, Table, TableFormat
from evaluator.files.confinement import check_inside
from evaluator.files.toml_file import checked, parse_toml, read_toml
from evaluator.formats.table.assumptions import Assumptions
from evaluator.formats.table.catalog import CatalogFile, read_catalog
from evaluator.formats.table.reading import feeder_of, from_feeder_table
from evaluator.kernel.evaluation import Evaluator
from evaluator.model.devices import Genes
from evaluator.model.feeder import Feeder, TieState
from evaluator.model.layout import Genome, Layout
from evaluator.model.network import Flows
from optimizer.study.catalog_files import copy_names, read_catalog_files
from optimizer.study.changes import list_changes
from optimizer.study.checks import check_study, study_warnings
from optimizer.study.coordination import coordinated
from optimizer.study.keys import STUDY_FORMAT, Settings
from optimizer.study.metrics import METRIC_NAMES
from optimizer.study.money import Prices, build_prices
from optimizer.study.overrides import overridden
from optimizer.study.rules import Rules, build_rules

if TYPE_CHECKING:
    from evaluator.validators.adequacy.system import System

STUDY_FILE = "study.toml"
_RUN_MANIFEST = Path("inputs/manifest.json")  # stands beside the copy of a study that a run keeps


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked feeder, the rules for its devices, and what to minimize. From `load_study`.

    Attributes:
        name: As the file gives it, or else the file's or its folder's.
        path: The TOML file.
        settings: Its keys, as attributes: `settings.search.seed`.
        feeder: The feeder, with every default applied.
        feeder_bytes: Its table as read, since the file may be edited while a run goes on.
        rules: The constraints, as arrays.
        systems: The generating systems of `[supply]`, by their paths there.
        guessed_headers: The header of each column that was found by a usual name, not an exact one.
        catalog_files: The tables of links and curves as read, by their keys in `[protection]`.
    """

    name: str
    path: Path
    settings: Settings
    feeder: Feeder
    feeder_bytes: bytes
    rules: Rules
    systems: Mapping[str, System] = field(default_factory=dict)
    guessed_headers: Mapping[str, str] = field(default_factory=dict)
    catalog_files: Mapping[str, CatalogFile] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Study {self.name}: {self.feeder}"

    @property
    def feeder_path(self) -> Path:
        """The feeder's table."""
        return _feeder_path(self.path, self.settings)

    @cached_property
    def evaluator(self) -> Evaluator:
        """Computes the indices of any layout of this feeder."""
        return Evaluator(self.feeder)

    @cached_property
    def prices(self) -> Prices:
        return build_prices(self.settings.costs, self.feeder)

    @cached_property
    def genome(self) -> Genome:
        return Genome(self.feeder, self.rules.ties.decided)

    @property
    def is_automated(self) -> bool:
        """Whether its layouts need `kernel/automated.py`."""
        feeder = self.feeder
        return bool(self.genome.ties or feeder.remote or feeder.outage_cost or len(self.rules.caps))

    def deciding_ties_of(self, layout: Layout) -> Study:
        """A study whose genome can hold this `layout`: this one, unless other ties change."""
        if self.genome.layout(self.genome.row(layout)) == layout:
            return self
        ties = self.feeder.all_ties
        any_state = np.ones((len(ties), len(TieState)), bool)
        tie_rules = replace(self.rules.ties, decided=ties, allowed=any_state)
        return replace(self, rules=replace(self.rules, ties=tie_rules))

    @property
    def outage_metric(self) -> str:
        """The cost of outages that TOTAL_COST, the saving and the payback count."""
        return "ECOST" if self.feeder.outage_cost else "CENF"

    @property
    def objectives(self) -> tuple[str, ...]:
        """The one or two metrics to minimize."""
        return self.settings.search.minimize

    @property
    def objective_columns(self) -> list[int]:
        """Where the objectives stand in a row of metrics."""
        return [METRIC_NAMES.index(name) for name in self.objectives]

    @property
    def table_format(self) -> TableFormat:
        """Reads the feeder's table, or some of its columns, again just as it was read."""
        stated = self.settings.table.format
        guessed = {name: Header(header) for name, header in self.guessed_headers.items()}
        columns = {**stated.columns, **guessed}
        return replace(stated, columns=columns, exact_names=True, maps_other_columns=True)

    @property
    def warnings(self) -> list[str]:
        """What was assumed, or looks wrong, in the study and its tables."""
        of_supply = [warning for system in self.systems.values() for warning in system.warnings]
        return [
            *self.feeder.warnings,
            *study_warnings(self.settings, self.feeder, self.rules),
            *of_supply,
        ]

    def metrics(self, genes: Layout | Genes) -> dict[str, float]:
        """The indices of these `genes`, CHANGES, and the metrics that the study has prices for."""
        genes = self.genome.layout(genes)
        metrics = self.evaluator.indices(genes)
        if self.feeder.outage_cost:
            metrics["ECOST"] = self.evaluator.outage_cost(genes)
        changes = list_changes(self.feeder, genes)
        if self.settings.costs:
            investment = metrics["INVESTMENT"] = float(sum(map(self.prices.of, changes)))
            metrics["TOTAL_COST"] = (
                investment / self.prices.present_worth_years
                + self.prices.upkeep(self.feeder, genes)
                + metrics[self.outage_metric]
            )
        metrics["CHANGES"] = sum(change.action != "set_scheme" for change in changes)
        return metrics

    def with_overrides(self, overrides: Mapping[str, Any]) -> Study:
        """This study with `overrides`, as `load_study` takes them. Raises `InputError`."""
        tables = overridden(self._tables(), overrides)
        return _with_settings(self, self.path, checked(Settings, tables, str(self.path)))

    def files(self) -> dict[str, bytes]:
        """A self-contained copy of the inputs, overrides included, by file name."""
        feeder_file = f"feeder{Path(self.settings.feeder).suffix.lower()}"
        tables = self._tables()
        tables |= {"format": STUDY_FORMAT, "name": self.name, "feeder": feeder_file}
        if self.guessed_headers:  # so that the copy never depends on which names are known
            table = self._tables().get("table", {})
            columns = {**table.get("columns", {}), **self.guessed_headers}
            tables["table"] = {**table, "columns": columns}
        files = {feeder_file: self.feeder_bytes}
        if self.feeder.flows:
            files[FLOWS_FILE] = flows_bytes(self.feeder.flows)
        for key, name in copy_names(self.catalog_files).items():
            tables["protection"][key], files[name] = name, self.catalog_files[key].data
        if self.settings.supply:
            from optimizer.study.supply_files import copy_systems

            tables["supply"], copies = copy_systems(self.settings.supply, self.systems)
            files |= copies
        return {STUDY_FILE: tomli_w.dumps(tables).encode(), **files}

    def _tables(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)


_FEEDER_KEYS = ("feeder", "table", *Assumptions.model_fields)


def load_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study and its feeder.

    Args:
        path: A TOML file, or a folder with a `study.toml`.
        overrides: Dotted keys and their values, as in `{"devices.switch": 10}`. None removes a key.

    Returns:
        The study. Its `warnings` say what was assumed or skipped.

    Raises:
        InputError: A file is missing or wrong, or the constraints cannot all hold.
    """
    return read_study(path, overrides)


def read_study(
    path: str | Path, overrides: Mapping[str, Any] | None = None, needs_rates: bool = True
) -> Study:
    """As `load_study`. Without `needs_rates`, a fault rate that nothing gives is NaN."""
    path = study_file(path)
    tables, text = read_toml(path)
    source = f"{path} (with overrides)" if overrides else str(path)
    settings = checked(Settings, overridden(tables, overrides or {}), source, text)
    return _read_afresh(path, settings, needs_rates)


def study_file(path: str | Path) -> Path:
    """The TOML file that a `path` means: itself, or the one in its folder."""
    path = Path(path)
    check_inside(path)
    if path.is_dir():
        path /= STUDY_FILE
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise Code.WRONG_FORMAT.error(
            "it is a table, not a study.",
            "A study is a TOML file that names the table: `feederopt init DIR` writes one to "
            "start from.",
            at=path,
        )
    return path


def study_of_text(path: Path, text: str, similar: Study | None = None) -> Study:
    """The study that `path` would hold, if its content were `text`. Raises `InputError`.

    A `similar` study, from the same folder, spares reading again the files that both name.
    """
    settings = checked(Settings, parse_toml(text, path), str(path), text)
    return _with_settings(similar, path, settings) if similar else _read_afresh(path, settings)


def _read_afresh(path: Path, settings: Settings, needs_rates: bool = True) -> Study:
    known = stored_flows(path.parent) if settings.electrical else []
    catalog_files = read_catalog_files(path, settings.protection, {})
    return _with_systems(_read(path, settings, catalog_files, needs_rates, known), {})


def _with_settings(old: Study, path: Path, settings: Settings) -> Study:
    files = read_catalog_files(path, settings.protection, old.catalog_files)
    if all(getattr(settings, key) == getattr(old.settings, key) for key in _FEEDER_KEYS):
        study = _assemble(path, settings, old.feeder, old.feeder_bytes, files)
        study = replace(study, guessed_headers=old.guessed_headers)
    else:
        known = [old.feeder.flows] if old.feeder.flows else []
        study = _read(path, settings, files, known=known)
    return _with_systems(study, old.systems)


def as_study(study: Study | str | Path) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def _with_systems(study: Study, known: Mapping[str, System]) -> Study:
    supply = study.settings.supply
    if supply is None:
        return study
    from optimizer.study.supply_files import read_systems  # most studies never pay for this import

    return replace(study, systems=read_systems(study.path, supply, study.feeder, known))


def _read(
    path: Path,
    settings: Settings,
    catalog_files: Mapping[str, CatalogFile],
    needs_rates: bool = True,
    known: Sequence[Flows] = (),
) -> Study:
    feeder_path = _feeder_path(path, settings)

    def build(table: Table) -> Study:
        feeder = feeder_of(table, settings, needs_rates, known)
        study = _assemble(path, settings, feeder, feeder_path.read_bytes(), catalog_files)
        return replace(study, guessed_headers={name: table.headers[name] for name in table.guessed})

    study = from_feeder_table(feeder_path, settings, settings.table.format, build)
    if study.guessed_headers and _is_a_runs_copy(path, feeder_path):
        # Such a copy maps every header that its run guessed. So the run did not read these.
        exact = settings.table.model_copy(update={"exact_names": True})
        with suppress(InputError):
            as_run = settings.model_copy(update={"table": exact})
            return _read(path, as_run, catalog_files, needs_rates, known)
    return study


def _feeder_path(path: Path, settings: Settings) -> Path:
    return path.parent / settings.feeder.replace("\\", "/")


def _is_a_runs_copy(path: Path, feeder_path: Path) -> bool:
    manifest = path.resolve().with_name(_RUN_MANIFEST.name)
    is_in_a_run = manifest.match(str(_RUN_MANIFEST)) and manifest.is_file()
    return is_in_a_run and feeder_path.parent == path.parent


def _assemble(
    path: Path,
    settings: Settings,
    feeder: Feeder,
    feeder_bytes: bytes,
    catalog_files: Mapping[str, CatalogFile],
) -> Study:
    catalog = read_catalog(catalog_files)
    with faults_within(path):
        rules = build_rules(settings, feeder, settings.tolerates_existing)
        rules = coordinated(rules, settings, feeder, catalog)
        check_study(settings, feeder, rules)
    name = settings.name or (path.resolve().parent.name if path.name == STUDY_FILE else path.stem)
    return Study(name, path, settings, feeder, feeder_bytes, rules, catalog_files=catalog_files)
