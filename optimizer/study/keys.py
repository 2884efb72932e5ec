"""The keys of a study file. `python -m docs.make_keys` writes `docs/keys.md` from them."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, create_model, field_validator, model_validator

from evaluator.files.keys import (
    Amount,
    FormatVersion,
    Fraction,
    Keys,
    Label,
    Labels,
    OutputKeys,
    TableKeys,
    key,
    listed,
    up_to,
)
from evaluator.formats.table.assumptions import Assumptions
from evaluator.model.devices import KINDS
from optimizer.study import words
from optimizer.study.choice_keys import Choice

STUDY_FORMAT = 1
MAX_POPULATION = 100_000
MAX_FRONT_SIZE = 10_000
MAX_THREADS = 1_024

Scheme = Literal["fuse_blowing", "fuse_saving"]
Family = Literal["recloser", "fuse"]


class Search(Keys):
    minimize: Annotated[tuple[words.MetricName, ...], BeforeValidator(listed)] = key(
        ("DEC",),
        "What to make as small as possible: one [metric](glossary.md#indices-and-other-metrics), "
        "or two for a front of trade-offs.",
        values=words.METRIC_CHOICES,
    )
    scheme: Scheme | Literal["optimize", "keep"] | None = key(
        None,
        "Whether reclosers and breakers that are not fixed let fuses blow, or save them. "
        "`optimize` chooses for each one. `keep` leaves today's as they are, and new ones let "
        "fuses blow.",
        if_absent='`"optimize"` if MAIFIE is an objective, else `"keep"`',
    )
    preset: Literal["default", "published"] = key(
        "default", "The algorithm. `published` is that of Ferreira's thesis, for comparison."
    )
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = key(
        0, "Seeds the random numbers. The same seed and number of generations give the same layout."
    )
    time_limit_s: words.Seconds | None = key(
        None,
        "The time for search and proof. Of this, `generations` and `stagnation`, the first that "
        "is reached [ends the run](search.md#stopping).",
        unit="s",
        if_absent="60, if the default preset has none of the three",
    )
    generations: words.Count | None = key(None, "How many generations follow the first population.")
    stagnation: Annotated[words.Count, Field(ge=1)] | None = key(
        None, "End the search after so many generations with no gain."
    )
    population: Annotated[words.Count, Field(ge=2, le=MAX_POPULATION)] | None = key(
        None, "How many layouts each generation keeps.", if_absent="from the feeder's size"
    )
    local_search_steps: Annotated[words.Count, Field(le=10**7)] | None = key(
        None, "The steps of annealing that each child gets.", if_absent="from the feeder's size"
    )
    front_size: Annotated[words.Count, Field(ge=2, le=MAX_FRONT_SIZE)] = key(
        400, "The most points that are kept on a front."
    )
    least_gain: Fraction = key(
        0.0,
        "Take back each change that gains less than this share of today's objective. See [changes "
        "too small to make](search.md#changes-too-small-to-make).",
    )
    checkpoint_every_s: words.Seconds = key(
        5.0, "The least time between two [checkpoints](runs.md#stopping-and-resuming).", unit="s"
    )
    threads: Annotated[words.Count, Field(ge=1, le=MAX_THREADS)] | None = key(
        None,
        "How many threads share the work.",
        if_absent="`NUMBA_NUM_THREADS`, or else every core",
    )

    @field_validator("minimize")
    @classmethod
    def _one_or_two(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) not in (1, 2) or len(set(names)) != len(names):
            raise ValueError('name one objective, or two different ones: ["DEC", "MAIFIE"]')
        return names


class Fixed(Keys):
    device: words.DeviceName = key(
        ..., "The device that they must have. `none` keeps them clear.", values=words.DEVICE_CHOICES
    )
    sections: Labels = key(..., "The labels of the sections.")
    scheme: Scheme | None = key(None, "The scheme of a recloser.", if_absent="the search chooses")

    @model_validator(mode="after")
    def _only_reclosers_have_schemes(self) -> Self:
        if self.scheme and self.device != "recloser":
            raise ValueError('scheme goes with device = "recloser" only')
        return self


class Forbid(Keys):
    devices: Annotated[tuple[words.DeviceName, ...], BeforeValidator(listed)] = key(
        ...,
        "The kinds that may not stand there. `switch` binds remote switches too.",
        values='any of `constraints.fixed.device` but `"none"`',
    )
    sections: Labels = key((), "The labels of the sections. Give these, `path_to`, or both.")
    path_to: Labels = key(
        (), "Also every section from the source to each of these, both ends included."
    )

    @model_validator(mode="after")
    def _says_what_and_where(self) -> Self:
        if "none" in self.devices:
            raise ValueError("none cannot be forbidden. Use [[constraints.fixed]] to need a device")
        if not self.devices or not (self.sections or self.path_to):
            raise ValueError("give devices, and sections or path_to")
        return self


class Uncoordinated(Keys):
    devices: tuple[Family, Family] = key(
        ..., "The kind in `first`, then the kind in `second`. `fuse` covers repeater fuses too."
    )
    first: Labels = key(..., "The labels of the sections for the first kind.")
    second: Labels = key(..., "The labels of the sections for the second kind.")


class ServiceCap(Keys):
    sections: Labels = key(
        (),
        "The labels of the sections that the cap holds for.",
        if_absent="all that have customers",
    )
    fic: Amount | None = key(
        None, "The most sustained interruptions that a customer there may expect.", unit="1/year"
    )
    dic_h: Amount | None = key(
        None, "The most hours without power that a customer there may expect.", unit="h/year"
    )

    @model_validator(mode="after")
    def _caps_something(self) -> Self:
        if self.fic is None and self.dic_h is None:
            raise ValueError("give fic, dic_h or both")
        return self


class Constraints(Keys):
    max_reclosers_in_series: Annotated[words.Count, Field(ge=1)] = key(
        3, "The most reclosers and sectionalizers on any path from a source, counting the breaker."
    )
    max_fuses_in_series: words.Count = key(
        3, "The most fuses and repeater fuses on any path from a source."
    )
    min_fused_length_km: Amount = key(
        0.0, "The least length of line below a fuse or a repeater fuse.", unit="km"
    )
    max_load_current_a: words.Ratings = key(
        dict,
        "The most load current that each kind may carry: `{ fuse = 100 }`. It does not bind "
        "breakers, or sections whose current is unknown. `switch` binds remote switches too.",
        unit="A",
        values=f"Keys: {words.STOCK_CHOICES}",
    )
    max_fault_current_a: words.Ratings = key(
        dict,
        "The greatest fault current at which each kind may stand, in the same way.",
        unit="A",
        values="Keys: as above",
    )
    fixed: tuple[Fixed, ...] = key(
        (), "Sections whose device is given, and is not for the search to choose."
    )
    fix_existing: words.Switch = key(
        False,
        "Today's devices stay where they are. A switch may still be upgraded to a remote one.",
    )
    forbid: tuple[Forbid, ...] = key((), "Places where some kinds of device may not stand.")
    uncoordinated: tuple[Uncoordinated, ...] = key(
        (),
        "Pairs that a protection study has rejected. A layout may not have both the first kind in "
        "`first` and the second kind in `second`.",
    )
    budget: Amount | None = key(
        None, "The most that a plan may invest. It needs `[costs]`.", unit="money"
    )
    max_changes: words.Count | None = key(
        None, "The most [changes](planning.md#changes) from today's layout."
    )
    targets: words.Limits = key(
        dict,
        "The most that each of these metrics may be: `{ DEC = 2.5, FEC = 2.1 }`. If no layout is "
        "found within them, the run returns the nearest, with the status `limits_not_met`.",
        unit="the metric's",
        values="Keys: any metric of `search.minimize`'s list",
    )
    service_caps: tuple[ServiceCap, ...] = key(
        (),
        "Caps on the outages of single sections. Each gives `fic`, `dic_h` or both. See [who "
        "loses](explaining.md#who-loses).",
    )
    tolerate_existing: words.Switch | None = key(
        None,
        "A device that is left untouched may go on breaking a rule that it breaks today, so long "
        "as no change makes that worse.",
        if_absent="true with `max_changes`, `budget` or `fix_existing`",
    )


class DeviceCosts(Keys):
    purchase: Amount = key(0.0, "The price of a new one.", unit="money")
    installation: Amount = key(0.0, "The cost of installing a new one.", unit="money")
    relocation: Amount | None = key(
        None,
        "The cost of moving one of today's to another section.",
        unit="money",
        if_absent="`removal` plus `installation`",
    )
    removal: Amount = key(0.0, "The cost of taking one away.", unit="money")
    upkeep_per_year: Amount = key(0.0, "The cost of keeping one in service.", unit="money/year")


class RemoteCosts(DeviceCosts):
    upgrade: Amount | None = key(
        None,
        "Only for `remote_switch` and `remote_tie`: the cost of making today's manual one remote.",
        unit="money",
        if_absent="the removal of the manual one, plus a new remote one",
    )


_PRICES_OF_A_KIND = (
    "The prices of one kind of device. Each kind that could be placed or moved needs its table, "
    "so that none is free by oversight. `tie` and `remote_tie` price the switch of a tie; a new "
    "tie also costs its row's `tie_cost`."
)


class Costs(Keys):
    lifetime_years: Annotated[Amount, Field(ge=1, le=200)] = key(
        ..., "The years over which an investment earns its saving.", unit="years"
    )
    discount_rate: Fraction = key(
        ..., "The rate at which later money is discounted: 0.1 is 10% a year.", unit="1/year"
    )
    tie: DeviceCosts | None = key(None, _PRICES_OF_A_KIND)
    remote_tie: RemoteCosts | None = key(None, _PRICES_OF_A_KIND)


if not TYPE_CHECKING:  # a key for each stock, which a type checker cannot follow
    _PRICED = {
        kind.stock: (
            (RemoteCosts if kind.upgrades else DeviceCosts) | None,
            key(None, _PRICES_OF_A_KIND),
        )
        for kind in KINDS
        if kind.stock
    }
    Costs = create_model("Costs", __base__=Costs, __module__=__name__, **_PRICED)


class Proof(Keys):
    enabled: words.Switch = key(
        True,
        "Prove how near the optimum the plan is. If false, the search has all the time, and there "
        "is no bound.",
    )
    gap: Fraction = key(
        1e-6,
        "The proof ends once the plan is shown to be within this share of the optimum. 0.01 "
        "settles for 1%.",
    )


class Uncertainty(Keys):
    spread: Annotated[Amount, Field(le=10)] = key(
        0.5,
        "The standard deviation of a zone's fault rate over its mean, where the feeder's table "
        "gives none.",
    )
    zero_rate_share: Annotated[Amount, Field(le=10)] = key(
        0.5,
        "A line whose permanent rate is 0 is drawn around this share of its feeder's mean rate. "
        "So is its temporary rate, if that is 0 too. With 0, a rate of 0 is believed.",
    )
    draws: Annotated[words.Count, Field(ge=100, le=100_000)] = key(
        1_000,
        "How many times the rates are drawn. A file of more than 2,000 zones gets fewer, and at "
        "least 100.",
    )


class Basis(Keys):
    """Where the study's figures came from. `import`, `rates` and `calibrate` write it."""

    rates: Literal["assumed", "model", "raw", "shrunk", "calibrated"] | None = key(
        None,
        "Where the fault rates came from: round figures (`assumed`), the imported `model`, an "
        "outage log (`raw` or `shrunk`), or scaled to match a record (`calibrated`).",
        if_absent="not stated",
    )
    recorded_dec: Amount | None = key(
        None,
        "The recorded DEC over all the file's customers, to show beside the model's.",
        unit="h/year",
    )
    recorded_fec: Amount | None = key(None, "The recorded FEC, likewise.", unit="1/year")


class Backup(Keys):
    section: Label = key(..., "The label of the section at whose end the tie is.")
    system: str = key(
        ..., "The path of the system behind that tie. Its load is its own, without transfers."
    )


class Supply(Keys):
    system: str | None = key(
        None,
        "The path of the generating system that supplies the feeder. Its load includes the "
        "feeder's.",
    )
    shedding: Literal["proportional", "first"] = key(
        "proportional",
        "With `proportional`, a shortfall of 5% cuts off 5% of the customers and kVA. With "
        "`first`, every shortfall cuts off the whole feeder.",
    )
    power_factor: Annotated[float, Field(gt=0, le=1, strict=True)] = key(
        1.0, "Turns transferred kVA into MW."
    )
    backups: tuple[Backup, ...] = key((), "The generating systems behind the feeder's ties.")

    @model_validator(mode="after")
    def _names_a_system(self) -> Self:
        if not self.paths:
            raise ValueError("give system, or [[supply.backups]], or remove the table")
        return self

    @property
    def paths(self) -> list[str]:
        """Each file named, once."""
        named = [self.system, *(backup.system for backup in self.backups)]
        return list(dict.fromkeys(path for path in named if path is not None))


class Settings(Assumptions):
    """A whole study file."""

    format: Annotated[FormatVersion, up_to(STUDY_FORMAT)] = key(
        STUDY_FORMAT, "The version of these keys.", values=f"up to {STUDY_FORMAT}"
    )
    name: str | None = key(
        None,
        "The study's name in reports, and in the names of run folders.",
        if_absent="the file's",
    )
    feeder: str = key(..., "The path of [the feeder's table](columns.md): CSV or xlsx.")
    table: TableKeys = key(
        TableKeys,
        "How to read the feeder's table, where that cannot be told from the file. See "
        "[tables](tables.md).",
    )
    search: Search = key(
        Search, "What to minimize, and for how long to look. See [search](search.md)."
    )
    devices: words.Stocks = key(
        dict,
        "The stock: the most of each kind that a layout may have. **Devices installed today "
        "count**, and a kind that is left out has a stock of 0. Breakers do not count, and "
        "`recloser` covers both schemes. `new_tie` is the most ties that may be built, of those "
        "whose column `tie` is `none`: by default, 0. `remote_tie` is the most ties that may be "
        "remote, today's counted: by default, those of today.",
        values=f'or `"unlimited"`. Keys: {words.STOCK_CHOICES}, `new_tie`, `remote_tie`',
    )
    constraints: Constraints = key(
        Constraints,
        "The rules that a plan must meet. `recloser` here covers both schemes. See "
        "[constraints](study.md#constraints).",
    )
    costs: Costs | None = key(
        None,
        "Prices, in the currency of `[tariff]`. They give a plan its investment and its net "
        "present value. See [money and moves](planning.md#costs).",
    )
    proof: Proof = key(
        Proof, "Whether, and how tightly, a result is bounded. See [proof](proof.md)."
    )
    choice: Choice = key(
        Choice,
        "How one point of a front is chosen. See [choosing from a "
        "front](search.md#choosing-from-a-front).",
    )
    uncertainty: Uncertainty = key(
        Uncertainty,
        "How the fault rates are drawn, to say [how sure](explaining.md#how-sure) a plan's gain "
        "is.",
    )
    basis: Basis = key(
        Basis,
        "What the summary and the report say that the answer rests on. It changes no figure. "
        "`import`, `rates` and `calibrate` [write it](study.md#basis).",
    )
    supply: Supply | None = key(
        None,
        "The generation behind the feeder and its ties, for `validate`. The search ignores it. "
        "Give `system`, `backups` or both. See "
        "[adequacy](adequacy.md#a-feeders-supply-and-its-backups).",
    )
    output: OutputKeys = key(
        OutputKeys,
        "How results are written. See [language and units](report.md#language-and-units).",
    )

    @property
    def scheme(self) -> str:
        """Unless told otherwise, choose schemes only where MAIFIE weighs against saving fuses."""
        return self.search.scheme or ("optimize" if "MAIFIE" in self.search.minimize else "keep")

    @property
    def tolerates_existing(self) -> bool:
        """Whether rules that today's layout breaks may stay broken."""
        rules = self.constraints
        if rules.tolerate_existing is not None:
            return rules.tolerate_existing
        return rules.fix_existing or rules.max_changes is not None or rules.budget is not None
