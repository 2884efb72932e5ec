"""The keys of a study's `[protection]`. `docs/protection.md` gives the rules that they set."""

from typing import Annotated

from pydantic import Field

from evaluator.files.keys import Amount, Keys, Labels, key

Factor = Annotated[float, Field(ge=1, le=100, strict=True)]
Positive = Annotated[Amount, Field(gt=0)]
FileName = Annotated[str, Field(min_length=1)]
PREFERRED_LINKS = ("6K", "10K", "15K", "25K", "40K", "65K", "100K", "140K", "200K")
CATALOG_KEYS = ("links_file", "selectivity_file", "curves_file")


class Protection(Keys):
    pickup_factor: Amount = key(
        0.3,
        "A recloser's ground pickup over its load current, where the row has no `pickup_a`. It "
        "decides which faults the recloser reaches, and so bears on the indices.",
    )
    coordinate: Annotated[bool, Field(strict=True)] = key(
        False,
        "Allow only layouts whose fuses and reclosers can be set to coordinate, and give those "
        "settings.",
    )
    cost_share: Annotated[float, Field(ge=0, le=0.5, strict=True)] = key(
        0.1,
        "The share of a run's time or generations that goes to finding [what coordination "
        "costs](protection.md#what-coordination-costs). With 0, that is not worked out.",
    )

    links_file: FileName | None = key(
        None,
        "The path of a table of [your own fuse links](protection.md#your-own-links-and-curves).",
    )
    selectivity_file: FileName | None = key(
        None,
        "The path of a table of the pairs of links that are selective. It replaces the whole of "
        "the built-in one.",
    )
    curves_file: FileName | None = key(None, "The path of a table of your own recloser curves.")

    links: Annotated[Labels, Field(min_length=1)] | None = key(
        None,
        "The fuse links that a plan may use. 8K, 12K, 20K, 30K, 50K and 80K are built in too.",
        if_absent=f"{', '.join(PREFERRED_LINKS)}; or those of `links_file`",
    )
    link_load_factor: Factor = key(
        1.0, "A link's rating must be at least this times its load current."
    )
    link_reach_factor: Factor = key(
        4.0, "The least fault of a fuse's zone must be at least this times its link's rating."
    )

    phase_pickup_factor: Factor = key(1.25, "A new phase pickup over the recloser's load current.")
    least_pickup_a: Positive = key(5.0, "No new pickup is lower than this.", unit="A")
    curve: str | None = key(
        None,
        "The one slow curve for new settings: a [built-in one](protection.md#what-is-built-in), "
        "or one of `curves_file`.",
        if_absent="any",
    )
    margin_s: Annotated[Amount, Field(le=10)] = key(
        0.2, "How much sooner a device must clear a fault than each recloser above it.", unit="s"
    )
    shots: Annotated[int, Field(ge=2, le=6, strict=True)] = key(
        4, "How many times a recloser trips before it locks out."
    )
    sectionalizer_pickup_factor: Annotated[float, Field(gt=0, lt=1, strict=True)] = key(
        0.8, "A sectionalizer's pickups over those of its recloser."
    )

    fast_s: Annotated[Positive, Field(le=10)] = key(
        0.05, "The time in which the fast shot of a fuse-saving recloser clears.", unit="s"
    )
    fast_curve: str | None = key(None, "A curve for the fast shots, in place of `fast_s`.")
    fast_dial: Positive = key(1.0, "The time dial of `fast_curve`.")
    fuse_saving_factor: Factor = key(
        1.35, "How much two fast shots heat a link, over what one does."
    )
