"""The columns that are read where a study has [electrical]. `docs/columns.md` describes each."""

from itertools import permutations

from evaluator.files.columns import Column
from evaluator.model.network import PHASE_SETS, Connection, HeldAt

WYE, DELTA = 0, 1
IMPEDANCE_PARTS = ("r1", "x1", "r0", "x0")
LOAD_SHARES = ("load_share_a", "load_share_b", "load_share_c")

_PHASES = {
    "".join(order) + neutral: bits
    for letters, bits in PHASE_SETS.items()
    for order in permutations(letters)
    for neutral in ("", "N")
} | {"3": PHASE_SETS["ABC"]}
_CONNECTIONS = {member.name.lower(): member.value for member in Connection} | {
    "ynyn": Connection.YY,
    "dyn": Connection.DY,
    "yd": Connection.DD,
}
_LOAD_CONNECTIONS = {"wye": WYE, "delta": DELTA, "y": WYE, "d": DELTA, "estrela": WYE}


def _ohms(prefix: str) -> list[Column]:
    return [Column(f"{prefix}{part}_ohm", unit="ohm") for part in IMPEDANCE_PARTS]


def _per_km(part: str, *synonyms: str) -> Column:
    names = tuple(f"{name}_ohm_per_km" for name in synonyms)
    return Column(f"{part}_ohm_per_km", unit="ohm/km", synonyms=names)


SOURCE_COLUMNS = (
    Column("source_pu"),
    Column("source_held_at", "choice", words={each.name.lower(): each.value for each in HeldAt}),
    Column("source_fault_mva", unit="MVA"),
    Column("source_x_r"),
    *_ohms("source_"),
    Column("substation_kva", unit="kVA"),
    Column("substation_r_pct"),
    Column("substation_x_pct"),
    Column("substation_connection", "choice", words=_CONNECTIONS),
    Column("substation_load_kw", unit="kW"),
    Column("substation_load_kvar", unit="kvar", minimum=None),
)
TIE_COLUMNS = (
    Column("tie_phases", "choice", words=_PHASES),
    *_ohms("tie_"),
    Column("tie_ampacity_a", unit="A"),
    Column("tie_fuse_a", unit="A"),
)
ELECTRICAL_COLUMNS = (
    Column("phases", "choice", aliases=("fases",), words=_PHASES, synonyms=("phase", "phasing")),
    Column("voltage_kv", aliases=("tensao_kv",), unit="kV", synonyms=("kv", "nominal_voltage_kv")),
    _per_km("r1", "r", "resistance", "resistencia"),
    _per_km("x1", "x", "reactance", "reatancia"),
    _per_km("r0"),
    _per_km("x0"),
    *_ohms(""),
    Column("b1_us_per_km", unit="us/km"),
    Column("ampacity_a", aliases=("ampacidade_a",), unit="A", synonyms=("max_i_a", "rating_a")),
    Column("fuse_a", aliases=("elo_a",), unit="A", synonyms=("fuse_rating_a",)),
    Column("load_kvar", aliases=("carga_kvar",), unit="kvar", minimum=None, synonyms=("kvar",)),
    Column("load_phases", "choice", words=_PHASES),
    *(Column(name, "share") for name in LOAD_SHARES),
    Column("load_connection", "choice", words=_LOAD_CONNECTIONS),
    Column("capacitor_kvar", unit="kvar"),
    Column("regulator_pu"),
    Column("regulator_range", "share"),
    Column("transformer_kva", unit="kVA"),
    Column("transformer_r_pct"),
    Column("transformer_x_pct"),
    Column("transformer_connection", "choice", words=_CONNECTIONS),
    Column("tap_pu"),
    Column("substation", "text", aliases=("subestacao",)),
    *SOURCE_COLUMNS,
    *TIE_COLUMNS,
)
