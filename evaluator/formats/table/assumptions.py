"""What a study says about a feeder beyond its table: times, default rates, tariffs."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from evaluator.files.keys import Amount, Fraction, Keys, Labels, key
from evaluator.model.outage_cost import COST_PARTS
from evaluator.protection.keys import Protection

MAX_COST_POINTS = 1_000


class Times(Keys):
    locate_h: Amount | None = key(
        None,
        "The time to find and isolate a fault. Only in staged restoration.",
        unit="h",
        if_absent="as in `[restoration]`",
    )
    switching_h: Amount | None = key(
        None, "The switching time.", unit="h", if_absent="as in `[restoration]`"
    )
    repair_h: Amount | None = key(
        None, "The repair time.", unit="h", if_absent="as in `[restoration]`"
    )


class Restoration(Keys):
    """Whole outage times; or, when staged, the length of each stage."""

    switching_h: Amount = key(
        ...,
        "The whole outage of customers whom a crew brings back by switching. If `staged`, the "
        "length of each round of switching.",
        unit="h",
    )
    repair_h: Amount = key(
        ...,
        "The whole outage of customers who wait for the repair. If `staged`, the length of the "
        "repair alone.",
        unit="h",
    )
    staged: bool = key(
        False,
        "Take the times as stages that one crew does in turn: locate, switch, repair. It needs "
        "`locate_h`.",
    )
    locate_h: Amount | None = key(
        None, "The time to find and isolate a fault. Only with `staged`.", unit="h"
    )
    rural: Times | None = key(
        None, "Other times for faults on the sections whose column `area` is `rural`."
    )
    remote_h: Amount | None = key(
        None,
        "The whole outage, staged or not, of customers whom the control room brings back. It "
        "cannot exceed any `switching_h`. Without it, remote switches and ties act as manual "
        "ones.",
        unit="h",
    )
    momentary_up_to_h: Amount | None = key(
        None,
        "If `remote_h` is at most this, those customers have a momentary event and no sustained "
        "interruption. It needs `remote_h`.",
        unit="h",
    )

    @model_validator(mode="after")
    def _locating_is_a_stage(self) -> Self:
        if self.staged and self.locate_h is None:
            raise ValueError("staged restoration needs locate_h")
        locates = self.locate_h is not None or (self.rural and self.rural.locate_h is not None)
        if locates and not self.staged:
            raise ValueError("locate_h counts only in staged restoration: add staged = true")
        if self.momentary_up_to_h is not None and self.remote_h is None:
            raise ValueError("momentary_up_to_h applies to remote restoration: add remote_h")
        return self


class Rates(Keys):
    """Faults per km-year: both kinds, or their total and the share that is permanent."""

    permanent_rate: Amount | None = key(None, "Faults that need a repair.", unit="faults/km/year")
    temporary_rate: Amount | None = key(
        None, "Faults that vanish once the line has been dead for a moment.", unit="faults/km/year"
    )
    total_rate: Amount | None = key(
        None,
        "Both kinds together, in place of the two rates. It goes with `permanent_share`.",
        unit="faults/km/year",
    )
    permanent_share: Fraction | None = key(None, "The share of `total_rate` that is permanent.")

    @model_validator(mode="after")
    def _one_way_only(self) -> Self:
        separate = self.permanent_rate is not None or self.temporary_rate is not None
        if separate and self.total_rate is not None:
            raise ValueError("give total_rate, or permanent_rate and temporary_rate, not both")
        return self


class Defaults(Rates):
    """For what the feeder's table leaves out."""

    power_factor: Annotated[float, Field(gt=0, le=1, strict=True)] | None = key(
        None,
        "Turns a load in kW into kVA, and kVA into the kW and kvar of a power flow.",
        if_absent="0.92, with a warning",
    )
    residential: Amount | None = key(
        None,
        "The residential share of a load whose row gives no shares. The three shares add up to 1 "
        "or to 100.",
        if_absent="all, if no share is given",
    )
    commercial: Amount | None = key(None, "The commercial share of such a load.", if_absent="0")
    industrial: Amount | None = key(None, "The industrial share of such a load.", if_absent="0")


class Tariff(Keys):
    """Money per kVAh not supplied."""

    residential: Amount | None = key(
        None, "The price of residential energy that is not supplied.", unit="money/kVAh"
    )
    commercial: Amount | None = key(
        None, "The price of commercial energy that is not supplied.", unit="money/kVAh"
    )
    industrial: Amount | None = key(
        None, "The price of industrial energy that is not supplied.", unit="money/kVAh"
    )


class ClassCosts(Keys):
    """The cost of one interruption of each length in `hours`."""

    per_customer: tuple[Amount, ...] | None = key(
        None,
        "For each length in `hours`, the cost of one interruption to one customer. It may not "
        "fall with the length.",
        unit="money",
    )
    per_kw: tuple[Amount, ...] | None = key(None, "The same for one kW of load.", unit="money/kW")


class OutageCostKeys(Keys):
    hours: Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_COST_POINTS)] = key(
        ...,
        "The lengths of interruption at which costs are given, the shortest first. A momentary "
        "event has the length 0.",
        unit="h",
    )
    residential: ClassCosts = key(
        ClassCosts,
        "What an interruption costs one class of load. Each class that has load needs one of the "
        "two lists, or both.",
    )
    commercial: ClassCosts = key(
        ClassCosts,
        "What an interruption costs one class of load. Each class that has load needs one of the "
        "two lists, or both.",
    )
    industrial: ClassCosts = key(
        ClassCosts,
        "What an interruption costs one class of load. Each class that has load needs one of the "
        "two lists, or both.",
    )

    @property
    def curves(self) -> list[tuple[float, ...] | None]:
        """In the order of `COST_PARTS`."""
        return [getattr(getattr(self, load_class), unit) for load_class, unit in COST_PARTS]

    @model_validator(mode="after")
    def _curves_fit_the_hours(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.hours)):
            raise ValueError("hours must rise: list each length once, the shortest first")
        if all(curve is None for curve in self.curves):
            raise ValueError("give a list of costs, such as residential.per_customer")
        for part, curve in zip(COST_PARTS, self.curves, strict=True):
            name = ".".join(part)
            if curve is not None and len(curve) != len(self.hours):
                raise ValueError(f"{name} needs a cost for each of the {len(self.hours)} hours")
            if any(later < earlier for earlier, later in pairwise(curve or ())):
                raise ValueError(
                    f"{name} falls with the length. Give the cost of a whole interruption, "
                    "not its cost for each hour"
                )
        return self


Positive = Annotated[Amount, Field(gt=0)]
PerUnit = Annotated[float, Field(ge=0.5, le=1.5, strict=True)]


class Electrical(Keys):
    """The limits, the peak, and the columns of a source for the substations that lack them."""

    least_voltage_pu: Fraction = key(
        0.9, "The lowest voltage that a transfer through a tie may cause.", unit="pu"
    )
    most_loading: Annotated[float, Field(gt=0, le=10, strict=True)] = key(
        1.0,
        "The share of its rating that a transfer may put on a line, fuse, regulator, transformer "
        "or tie.",
    )
    fault_ohm: Amount = key(
        40.0, "The resistance of the fault that gives the least fault current.", unit="ohm"
    )
    peak_factor: Annotated[float, Field(gt=0, le=100, strict=True)] = key(
        1.0,
        "Multiplies every kW and kvar, from the table's load to the peak, with any growth. It "
        "changes no index's weights.",
    )
    zero_sequence_factor: Annotated[float, Field(gt=0, le=100, strict=True)] = key(
        3.0,
        "A line's zero-sequence impedance over its positive-sequence one, where the table gives "
        "only the latter.",
    )
    neighbour_pu: PerUnit = key(
        1.0, "The voltage at a tie to a feeder that is outside the file.", unit="pu"
    )
    voltage_kv: Positive | None = key(
        None, "The nominal voltage, phase to phase, of a source whose row has none.", unit="kV"
    )
    source_pu: PerUnit | None = key(
        None,
        "The source's voltage over the feeder's nominal one, fixed taps included.",
        unit="pu",
        if_absent="1",
    )
    source_held_at: Literal["busbar", "transformer", "grid"] | None = key(
        None,
        "Where that voltage holds under load: at the `busbar` (a tap changer), at the high side "
        "of the `transformer`, or behind the impedance of the `grid`.",
        if_absent='`"busbar"`',
    )
    source_fault_mva: Positive | None = key(
        None,
        "The three-phase fault level of the grid, above the substation's transformer if that has "
        "an impedance.",
        unit="MVA",
        if_absent="infinite",
    )
    source_x_r: Amount | None = key(
        None, "The grid's reactance over its resistance.", if_absent="10"
    )
    source_r1_ohm: Amount | None = key(
        None,
        "The grid's positive-sequence resistance, referred to the feeder's voltage. An impedance "
        "outranks `source_fault_mva`.",
        unit="ohm",
    )
    source_x1_ohm: Amount | None = key(
        None, "The grid's positive-sequence reactance, likewise.", unit="ohm"
    )
    source_r0_ohm: Amount | None = key(
        None,
        "The grid's zero-sequence resistance, likewise.",
        unit="ohm",
        if_absent="as the column of this name",
    )
    source_x0_ohm: Amount | None = key(
        None,
        "The grid's zero-sequence reactance, likewise.",
        unit="ohm",
        if_absent="as the column of this name",
    )
    substation_kva: Positive | None = key(
        None, "The rating of the substation's transformer.", unit="kVA", if_absent="unlimited"
    )
    substation_r_pct: Amount | None = key(
        None, "Its resistance, on that rating.", unit="%", if_absent="0"
    )
    substation_x_pct: Amount | None = key(
        None, "Its reactance, on that rating.", unit="%", if_absent="0"
    )
    substation_connection: Literal["yy", "dy", "dd"] | None = key(
        None,
        "Its windings, source side first: `yy` (both grounded), `dy` (delta to grounded wye), or "
        "`dd` (any with no ground below).",
        if_absent='`"dy"`',
    )
    substation_load_kw: Amount | None = key(
        None, "Its load that is not in the feeder's table.", unit="kW", if_absent="0"
    )
    substation_load_kvar: Annotated[float, Field(allow_inf_nan=False, strict=True)] | None = key(
        None, "The reactive power of that load.", unit="kvar", if_absent="0"
    )


class Assumptions(Keys):
    """The part of a study that turns a table into a `Feeder`."""

    restoration: Restoration = key(
        ...,
        "How long customers are out after a fault. A section's own times, in the feeder's table, "
        "outrank these. See [the model](model.md#one-fault).",
    )
    sources: Labels = key(
        (),
        "The source buses. With them, rows that were typed from load to source are turned round; "
        "a row's load, tie and position stay at its far end.",
        if_absent="each bus that is no row's `to_bus`",
    )
    merge_parallel: bool = key(
        False,
        "Merge rows between the same two buses into one section, and do not refuse them. See "
        "[twin circuits](study.md#twin-circuits).",
    )
    defaults: Defaults = key(Defaults, "Values for the cells that the feeder's table leaves empty.")
    line_types: dict[str, Rates] = key(
        dict,
        "Fault rates for the sections whose column `line_type` is NAME. A row's own rates come "
        "first, then these, then `[defaults]`.",
    )
    tariff: Tariff = key(
        Tariff,
        "Prices for the index CENF, which is 0 without them. If one is given, each class that has "
        "load needs one.",
    )
    outage_cost: OutageCostKeys | None = key(
        None,
        "Prices each interruption by its length, and so gives the metric ECOST. See [the cost of "
        "an interruption](automation.md#the-cost-of-an-interruption).",
    )
    protection: Protection = key(
        Protection,
        "How fuses and reclosers are set. Only `pickup_factor` counts unless `coordinate` is "
        "true. See [protection settings](protection.md).",
    )
    electrical: Electrical | None = key(
        None,
        "Turns on the [power flow](electrical.md), even if the table is empty. The keys from "
        "`voltage_kv` on serve each source that leaves [the column of that "
        "name](columns.md#sources) empty.",
    )
