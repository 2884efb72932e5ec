"""Read and copy the files of links and curves that a study's `[protection]` names."""

from collections.abc import Mapping
from pathlib import Path

from evaluator.errors import Code, Place
from evaluator.files.confinement import check_inside
from evaluator.files.encoding import read_bytes
from evaluator.formats.table.catalog import MAX_CATALOG_BYTES, CatalogFile
from evaluator.protection.keys import CATALOG_KEYS, Protection


def read_catalog_files(
    study_path: Path, keys: Protection, known: Mapping[str, CatalogFile]
) -> dict[str, CatalogFile]:
    """By their keys. Those in `known` are not read again, as they may have been edited since."""
    by_name, files = {file.name: file for file in known.values()}, {}
    for key in CATALOG_KEYS:
        if (word := getattr(keys, key)) is None:
            continue
        path = study_path.parent / word.replace("\\", "/")
        check_inside(path)
        if str(path) not in by_name and not path.is_file():
            place = Place(study_path, key=f"protection.{key}")
            raise Code.UNREADABLE.error(f"there is no file {path}.", "Correct the path.", at=place)
        files[key] = by_name.get(str(path)) or CatalogFile(
            str(path), read_bytes(path, MAX_CATALOG_BYTES, "Keep the links and curves in use.")
        )
    return files


def copy_names(files: Mapping[str, CatalogFile]) -> dict[str, str]:
    """By key: the file's name beside a copy of the study, such as links.csv."""
    return {
        key: key.removesuffix("_file") + Path(file.name).suffix.lower()
        for key, file in files.items()
    }
