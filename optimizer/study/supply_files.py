"""Read, check and copy the files that a study's `[supply]` names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evaluator.errors import Code, InputError, Place, nearest_hint
from evaluator.files.confinement import check_inside
from evaluator.model.feeder import Feeder
from evaluator.validators.adequacy.reading import load_system
from evaluator.validators.adequacy.system import System
from optimizer.study.keys import Supply


def read_systems(
    study_path: Path, supply: Supply, feeder: Feeder, known: Mapping[str, System]
) -> dict[str, System]:
    """The systems by the study's words for them. Those in `known` are not read again."""
    _check_backups(study_path, supply, feeder)
    systems: dict[str, System] = {}
    by_file: dict[Path, System] = {}  # two spellings of a path are still one source
    for word in supply.paths:
        path = study_path.parent / word.replace("\\", "/")
        check_inside(path)
        if word not in known and not path.exists():
            problem = f"[supply] names {path}, which does not exist."
            raise Code.UNREADABLE.error(problem, "Correct the path.", at=study_path)
        system = known.get(word) or by_file.get(path.resolve()) or load_system(path)
        systems[word] = by_file[path.resolve()] = system
    return systems


def _check_backups(study_path: Path, supply: Supply, feeder: Feeder) -> None:
    ends = {end for tie in feeder.all_ties for end in (tie.section, tie.far_section) if end >= 0}
    labels = {feeder.sections[end] for end in ends}
    faults, seen = [], set()
    for number, backup in enumerate(supply.backups, start=1):
        place = Place(study_path, key=f"supply.backups[{number}]")
        if backup.section not in labels:
            hint = nearest_hint(backup.section, sorted(labels)) if labels else "Give it a tie_kva."
            faults.append(Code.MISSING.fault(f"section {backup.section} has no tie.", hint, place))
        elif backup.section in seen:
            problem = f"section {backup.section} has a backup already."
            faults.append(Code.DUPLICATE.fault(problem, "Keep one.", place))
        seen.add(backup.section)
    if faults:
        raise InputError(faults)


def copy_systems(
    supply: Supply, systems: Mapping[str, System]
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """`[supply]` with its paths rewritten to flat names, and the files under those names."""
    stems: dict[System, str] = {}
    if supply.system is not None:
        stems[systems[supply.system]] = "supply"
    for number, backup in enumerate(supply.backups, start=1):
        stems.setdefault(systems[backup.system], f"backup{number}")
    table = supply.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for holder in (table, *table.get("backups", ())):
        if "system" in holder:
            holder["system"] = f"{stems[systems[holder['system']]]}.toml"
    files = {name: data for one, stem in stems.items() for name, data in one.files(stem).items()}
    return table, files
