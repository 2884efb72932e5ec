"""What the tests of `import` and `export` share."""

import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from evaluator.electrical.engine import new_engine
from evaluator.model.devices import KINDS

ROOT = Path(__file__).parent.parent
OUTSIDE = next(
    (p / "shared/outside" for p in ROOT.parents if (p / "shared/outside").is_dir()), None
)
needs_outside = pytest.mark.skipif(OUTSIDE is None, reason="the public feeders are not here")


def rows_of(feeder):
    """`{section: (from_bus, to_bus, km, kVA, customers, device)}`"""
    return {
        label: (
            feeder.from_bus[s],
            feeder.to_bus[s],
            round(feeder.length_km[s], 6),
            round(feeder.load_kva[s], 6),
            int(feeder.customers[s]),
            KINDS[feeder.devices[s]].name if feeder.devices[s] else "",
        )
        for s, label in enumerate(feeder.sections)
    }


def ties_of(feeder):
    """Each tie's one or two buses, in order, with a space between."""
    ends = ({tie.section, tie.far_section} - {-1} for tie in feeder.ties)
    return {" ".join(sorted(feeder.to_bus[s] for s in each)) for each in ends}


def balanced(imported):
    """Checks that what was read is what was written or dropped, and returns `imported`."""
    account, feeder = imported.account, imported.feeder
    in_table = (feeder.length_km.sum(), feeder.load_kva.sum(), feeder.customers.sum())
    for (name, read), written in zip(asdict(account.read).items(), in_table, strict=True):
        dropped = sum(getattr(amounts, name) for amounts in account.dropped.values())
        assert read == pytest.approx(written + dropped, abs=1e-7), name
    return imported


def assert_optimizes(cli, imported):
    quick = ("--generations", 1, "--set", "proof.enabled=false", "--set", "search.population=8")
    outcome = cli("optimize", imported.study, *quick, "--json")
    assert outcome.status == 0, outcome.err
    assert outcome.json["indices"]["DEC"] < outcome.json["baseline"]["DEC"]
    assert not outcome.json["violations"]


def run_opendss(*commands):
    """The real engine, on scripts of our own or on copies."""
    engine = new_engine()
    engine.AllowChangeDir = engine.AllowEditor = engine.AllowForms = False
    for command in commands:
        engine.Text.Command = command
    return engine


def compile_copy(master, folder):
    """A copy, since OpenDSS may write beside a master."""
    copy = shutil.copytree((OUTSIDE / "opendss" / master).parent, folder / "copy")
    return run_opendss(f'Compile "{copy / Path(master).name}"')
