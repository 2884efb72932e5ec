"""Write a first study around a user's own table of sections."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from evaluator.errors import InputError
from evaluator.files.safe_writes import write_new_files
from evaluator.files.toml_file import parse_toml
from evaluator.model.devices import Device
from evaluator.model.feeder import TieState
from optimizer.study.keys import STUDY_FORMAT
from optimizer.study.overrides import overridden
from optimizer.study.rewriting import edited_text
from optimizer.study.study import STUDY_FILE, Study, study_of_text
from optimizer.sweeps.plan import dotted
from optimizer.workflows.importing import study_text as parts


def study_from_table(source: Path, out: Path, keys: Mapping[str, Any]) -> Study:
    """Copy a feeder's table into a folder, beside a `study.toml` that runs as it is.

    Args:
        source: A CSV or xlsx file with a row for each section.
        out: The folder to write in. Nothing there is overwritten.
        keys: Tables of study keys that the table needs in order to be read, such as `table`.

    Returns:
        The study. What the table does not give is marked ASSUMPTION in its file.

    Raises:
        InputError: The table or the keys are wrong. Nothing is then written.
    """

    def with_keys(text: str, feeder: str) -> str:
        opening = tomli_w.dumps({"format": STUDY_FORMAT, "feeder": feeder})
        text = f"{parts.ASSUMPTIONS_NOTE}{opening}\n{text}"
        given = {key: value for key, value in dotted(keys) if key != "feeder"}
        return edited_text(text, overridden(parse_toml(text, out / STUDY_FILE), given))

    def trial(text: str) -> Study:
        return study_of_text(source.with_name(STUDY_FILE), with_keys(text, source.name))

    try:
        text = parts.TIMES_TABLE
        feeder = trial(text).feeder
    except InputError:  # if rates are not what it lacks, the next trial says what is
        text = f'{parts.BASIS_HEADING}rates = "assumed"\n\n{parts.RATES_TABLE}\n{text}'
        feeder = trial(text).feeder
    has_remote_tie = any(tie.state == TieState.REMOTE for tie in feeder.ties)
    has_remote = has_remote_tie or bool(np.any(feeder.devices == Device.REMOTE_SWITCH))
    text += f"{parts.remote_key(has_remote)}\n\n{parts.planning_tables(feeder)}"
    study = trial(text)
    table_name = f"feeder{source.suffix.lower()}"
    final = with_keys(text, table_name)
    write_new_files(out, {table_name: study.feeder_bytes, STUDY_FILE: final.encode()})
    return study_of_text(out / STUDY_FILE, final)
