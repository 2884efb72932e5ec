"""Each rule of coordination, against hand calculations. `tests/protecting.py` has the feeder."""

import pytest

from optimizer import InputError, evaluate, optimize
from tests.electrical import row
from tests.protecting import coordinated, line, rows_of, section

VERY = {"curve": "iec_very"}
BREAKER = VERY | {"phase_pickup_a": 150, "ground_pickup_a": 30}
TOLERANT = {"tolerate_existing": True}


def settings_of(folder, rows, protection=None, **keys):
    return rows_of(evaluate(coordinated(folder, rows, protection, **keys)).settings)


@pytest.mark.parametrize(
    ("today", "links", "statuses"),
    [
        (("", ""), ("25K", "6K"), ("unknown", "unknown")),
        (("65 k", "K25"), ("65K", "25K"), ("kept", "kept")),
        (("25K", "15K"), ("25K", "6K"), ("kept", "changed")),  # selective up to 430 A only
        (("15K", "15K"), ("40K", "15K"), ("changed", "kept")),  # the upper is overloaded
        (("100K", "10K"), ("25K", "10K"), ("changed", "kept")),  # the upper needs 400 A
    ],
)
def test_todays_links_are_kept_where_they_serve(tmp_path, today, links, statuses):
    found = settings_of(tmp_path, line({}, *({"link": link} for link in today)))
    assert [(found[s]["link"], found[s]["status"]) for s in "23"] == [
        *zip(links, statuses, strict=True)
    ]


def test_a_breaker_with_no_settings_gets_the_least_dial_that_waits(tmp_path):
    # At 1,200 A, 25K clears in 0.1 * (420 / 1200)**2 + 0.8 / 60 = 0.0256 s, and the ground element
    # in 13.5 / (40 - 1) = 0.346 s a dial. So 0.2256 / 0.346 = 0.652, or 2% more on the grid.
    breaker = settings_of(tmp_path, line(), VERY)["1"]
    assert (breaker["phase_pickup_a"], breaker["ground_pickup_a"]) == (125, 30)
    assert breaker["time_dial"] in (0.66, 0.67)


@pytest.mark.parametrize(
    ("cells", "was"),
    [
        ({}, None),
        ({"time_dial": 0.1}, "time_dial 0.1"),  # 0.1 * 13.5 / (800 / 10 - 1) is under 0.2 s
        ({"phase_pickup_a": 15}, "phase_pickup_a 15"),  # under the load
        ({"ground_pickup_a": 350}, "ground_pickup_a 350"),  # above the least fault
    ],
)
def test_a_reclosers_settings_are_kept_where_they_serve(tmp_path, cells, was):
    today = VERY | {"phase_pickup_a": 400, "ground_pickup_a": 10, "time_dial": 1.4}
    rows = line({}, {"device": "recloser", "pickup_a": 10} | today | cells)
    recloser = settings_of(tmp_path, rows)["2"]
    assert (recloser["status"], recloser.get("was")) == ("changed" if was else "kept", was)


@pytest.mark.parametrize("lacking", ["curve", "time_dial", "phase_pickup_a", "ground_pickup_a"])
def test_a_recloser_with_a_setting_that_is_not_given_is_not_called_kept(tmp_path, lacking):
    today = VERY | {"phase_pickup_a": 400, "ground_pickup_a": 10, "time_dial": 1.4}
    del today[lacking]
    rows = line({}, {"device": "recloser", "pickup_a": 10} | today)
    assert settings_of(tmp_path, rows)["2"]["status"] == "unknown"


def test_a_given_breaker_is_a_limit_and_never_changes(tmp_path):
    assert not evaluate(coordinated(tmp_path, line(BREAKER | {"time_dial": 1}))).violations
    late = evaluate(coordinated(tmp_path, line(BREAKER | {"time_dial": 0.5})))
    assert rows_of(late.settings)["1"]["status"] == "kept"
    (finding,) = late.protection.findings
    assert (finding.rule, finding.section, finding.other) == ("time", 1, 0)
    assert finding.current_a == pytest.approx(1200, rel=0.02)
    assert finding.margin == pytest.approx(0.5 * 0.346 - 0.0256 - 0.2, abs=0.004)


def test_what_is_tolerated_may_stay_but_get_no_worse(tmp_path):
    # The upper fuse needs 25K, which sees 100 A, and section 4 has a fault of 90 A.
    rows = [*line({}, {"link": "25K"}), section(4, 2, "", 1, 90, 700)]
    rows[2]["min_fault_current_a"] = 80
    assert [each.rule for each in evaluate(coordinated(tmp_path, rows)).violations] == [
        "coordination"
    ]
    study = coordinated(tmp_path, rows, constraints=TOLERANT)
    today = evaluate(study)
    assert not today.violations and [each.sections for each in today.tolerated] == [("2", "4")]
    assert [each.sections for each in evaluate(study, {"2": "fuse"}).violations] == [("2", "3")]
    mended = evaluate(study, {"2": "fuse", "3": "fuse", "4": "fuse"})
    assert not mended.protection.findings


def test_an_unknown_link_is_judged_beside_todays_and_never_named_as_todays(tmp_path):
    # 100K is blind, and 25K would replace it. Under either, an unknown link can be selective.
    plan = evaluate(coordinated(tmp_path, line({}, {"link": "100K"}))).protection
    assert [(each.rule, each.margin) for each in plan.findings_as_set] == [("reach", -100)]
    assert "The 100K link on section 2" in plan.findings_as_set[0].message
    # Only 65K serves over today's 25K, though the best settings have another pair.
    plan = evaluate(coordinated(tmp_path, line({}, {}, {"link": "25K"}))).protection
    assert not plan.findings_as_set
    # No link is selective with 6K.
    plan = evaluate(coordinated(tmp_path, line({}, {"link": "6K"}))).protection
    load, pair = plan.findings_as_set
    assert (load.rule, load.margin, pair.rule) == ("load", -14, "selectivity")
    assert "fuse on section 3 (if given link 6K) is selective with the 6K link on" in pair.message


def test_a_breaker_with_unknown_settings_is_taken_to_wait_for_todays_recloser(tmp_path):
    slow = VERY | {"device": "recloser", "phase_pickup_a": 15, "ground_pickup_a": 10}
    plan = evaluate(coordinated(tmp_path, line({}, slow | {"time_dial": 5}))).protection
    assert [each.rule for each in plan.findings_as_set] == ["load"]


def test_sectionalizers_pick_up_under_their_recloser_and_count_fewer_trips(tmp_path):
    rows = line({}, {"device": "sectionalizer"}, {"device": "sectionalizer"})
    found = settings_of(tmp_path, rows)
    assert [
        (found[s]["phase_pickup_a"], found[s]["ground_pickup_a"], found[s]["counts"]) for s in "23"
    ] == [(100, 24, 3), (100, 24, 2)]
    assert "opens together" not in repr(evaluate(coordinated(tmp_path, rows)))
    assert "section 3 opens together" in repr(evaluate(coordinated(tmp_path, rows, {"shots": 2})))


@pytest.mark.parametrize(
    ("today_a", "pickup_a", "status"),
    [(None, 95, "unknown"), (98, 98, "unknown"), (90, 95, "changed"), (110, 95, "changed")],
)
def test_a_sectionalizer_carries_its_load(tmp_path, today_a, pickup_a, status):
    """No ground pickup is given, so it is `unknown` even where its phase pickup stays."""
    cells = {"device": "sectionalizer", "load_current_a": 95, "phase_pickup_a": today_a}
    found = settings_of(tmp_path, line({"phase_pickup_a": 110}, cells))["2"]  # 0.8 * 110 is 88
    assert (found["phase_pickup_a"], found["status"]) == (pickup_a, status)


def test_a_fuse_is_saved_until_the_fast_shots_melt_it(tmp_path):
    # 1.35 * 0.05 s. 65K melts in 0.1 s at 918 A, so in that time at 918 * (0.1 / 0.0675)**0.5.
    saver = {"device": "fuse_saving_recloser"}
    rows = line(saver, {"link": "65K", "max_fault_current_a": 1100}, {"link": "25K"})
    layout = evaluate(coordinated(tmp_path, rows))
    found = rows_of(layout.settings)
    assert [found[s]["saved_up_to_a"] for s in "23"] == pytest.approx([1117, 426], rel=0.004)
    assert (found["3"]["zone_least_fault_a"], found["3"]["zone_greatest_fault_a"]) == (200, 800)
    assert [saving.falls_short for saving in layout.protection.savings] == [False, True]
    assert "The fuse on section 3 is saved up to 42" in repr(layout)


@pytest.mark.parametrize(
    "cells", [{"temporary_rate": 0}, {"device": "repeater_fuse"}, {"min_fault_current_a": 29}]
)
def test_a_saving_that_the_indices_do_not_need_is_no_shortfall(tmp_path, cells):
    rows = line({"device": "fuse_saving_recloser"}, {}, cells)
    savings = evaluate(coordinated(tmp_path, rows)).protection.savings
    assert [saving.falls_short for saving in savings] == [True, False]


def test_a_saver_that_is_set_above_the_pickup_of_the_indices_falls_short(tmp_path):
    saver = VERY | {"device": "fuse_saving_recloser", "time_dial": 1, "pickup_a": 30}
    saver |= {"phase_pickup_a": 450, "ground_pickup_a": 400}
    rows = line(saver, {"link": "65K", "max_fault_current_a": 1100})[:2]
    assert "does not see them all" in repr(evaluate(coordinated(tmp_path, rows)))


@pytest.mark.parametrize(
    ("tie", "loads_a"),
    [
        ({"tie_to": "b4", "tie_kva": 500}, [130, 70, 120, 70]),  # each takes the other's end
        ({"tie_to": "b4", "tie_kva": 350}, [130, 70, 80, 30]),  # 400 kVA is too much to move
        ({"tie_kva": 500}, [150, 90, 80, 30]),  # a neighbour asks 500 kVA, at 0.1 A each
        ({"tie_to": "b4", "tie_kva": 500, "tie": "none"}, [130, 70, 120, 70]),  # it may be built
    ],
)
def test_pickups_carry_what_a_transfer_adds(tmp_path, tie, loads_a):
    rows = [
        section(1, 0, "recloser", 100, 500, 3000, load_kva=600),
        section(2, 1, "recloser", 40, 400, 2000, load_kva=400, **tie),
        section(3, 9, "recloser", 80, 500, 3000, load_kva=500),
        section(4, 3, "recloser", 30, 400, 2000, load_kva=300),
    ]
    keys = {"phase_pickup_factor": 2}
    found = settings_of(tmp_path, rows, keys, devices={"recloser": 2, "new_tie": 1})
    assert [found[s]["phase_pickup_a"] for s in "1234"] == [2 * load_a for load_a in loads_a]


def transformer_rows(connection, least_a):
    """10 kV to 2 kV on section 2, so currents below it are a fifth at the breaker."""
    step_down = {"transformer_kva": 2000, "voltage_kv": 2, "transformer_connection": connection}
    return [
        row("1", "b0", "b1") | section(1, 0, "recloser", 100, 900, 3000),
        row("2", "b1", "b2") | section(2, 1, "", 20, 2000, 2000) | step_down,
        row("3", "b2", "b3") | section(3, 2, "", 100, least_a, 2500),
    ]


@pytest.mark.parametrize(
    ("connection", "least_a", "margins_a"),
    [("yy", 160, []), ("yy", 140, [28 - 30]), ("dy", 600, [120 - 125]), ("dy", 650, [])],
)
def test_a_ground_element_sees_through_no_delta_winding(tmp_path, connection, least_a, margins_a):
    rows = transformer_rows(connection, least_a)
    plan = evaluate(coordinated(tmp_path, rows, electrical={"voltage_kv": 10})).protection
    assert [finding.margin for finding in plan.findings] == pytest.approx(margins_a)


def test_links_on_two_sides_of_a_transformer_compare_at_one_voltage(tmp_path):
    # 100K below looks like 20K from above, at 2500 / 5 = 500 A. That needs 40K, as 25K never is.
    study = coordinated(tmp_path, transformer_rows("yy", 2000), electrical={"voltage_kv": 10})
    found = rows_of(evaluate(study, {"2": "fuse", "3": "fuse"}).settings)
    assert (found["2"]["link"], found["3"]["link"]) == ("40K", "100K")


@pytest.mark.parametrize(("least_a", "pickup_a"), [(200, 46), (45.95, 45.91)])
def test_a_ground_pickup_is_a_round_figure_that_sees_the_same(tmp_path, least_a, pickup_a):
    rows = line({"load_current_a": 153.01}, {}, {"min_fault_current_a": least_a})  # 0.3 of it
    assert settings_of(tmp_path, rows)["1"]["ground_pickup_a"] == pickup_a


def test_each_missing_current_is_named_with_its_sections(tmp_path):
    rows = line({}, {"load_current_a": None}, {"max_fault_current_a": None})
    with pytest.raises(InputError) as refusal:
        coordinated(tmp_path, rows)
    load, fault = refusal.value.faults
    assert "needs load_current_a, which feeder.csv lacks on 1 section: 2." in load
    assert "max_fault_current_a" in fault and "section: 3." in fault and "[electrical]" in fault
    assert load.code == "missing" and load.place.file.endswith("study.toml")


def test_a_breaker_that_no_layout_lets_see_its_zone_is_refused(tmp_path):
    # Its ground pickup is 30 A. A 6K link sees 24 A, and a recloser on section 3 sees 5 A.
    def search(least_a, **keys):
        rows = line({}, {"device": ""}, {"device": "", "min_fault_current_a": least_a})
        return optimize(coordinated(tmp_path, rows, {"cost_share": 0}, **keys), generations=1)

    with pytest.raises(InputError, match=r"section 1 .* ground 30 A.* 20 A on 3") as refusal:
        search(20)
    (fault,) = refusal.value.faults
    assert fault.place == "feeder.csv" and "tolerate_existing" in fault.remedy
    with pytest.raises(InputError, match="25 A on 3"):
        search(25, constraints={"forbid": [{"devices": "fuse", "sections": [3]}]})
    assert rows_of(search(25).settings)["3"]["link"] == "6K"
    assert search(20, devices={"recloser": 1}).status == "finished"
    assert search(20, constraints=TOLERANT).tolerated


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (line({"link": "25K"}), "link is not used on 1 section with no fuse today: 1."),
        (line({}, {"time_dial": 1}), "time_dial is not used on 1 section with no recloser"),
        (line({}, {"link": "3H"}), "No curve is known for the links of 1 fuse (3H)"),
        (line({}, {"link": "30K"}), "protection.links does not have the links of 1 fuse (30K)"),
        (line({"time_dial": 1}), "has only one of curve and time_dial"),
    ],
)
def test_a_setting_that_is_not_used_is_named(tmp_path, rows, words):
    (warning,) = coordinated(tmp_path, rows).warnings
    assert words in warning


def test_a_dial_above_the_usual_range_is_pointed_out(tmp_path):
    # 80 / (40**2 - 1) = 0.05 s a dial at 1,200 A, where 0.2256 s is needed.
    text = repr(evaluate(coordinated(tmp_path, line(), {"curve": "IEC extremely inverse"})))
    assert "Section 1 has a dial of 4." in text and "above the 1.5" in text
