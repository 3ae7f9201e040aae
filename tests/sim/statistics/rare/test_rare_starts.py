"""Rare-event estimates that depend on how the system starts, or on states that outlast the warm-up."""

import pytest

import standbysim
from tests.sim.statistics.rare.families import clock
from tests.sim.statistics.rare.systems import fixed, ruled

pytestmark = pytest.mark.slow
ASKED = {"times": "inf", "rare": "on", "runs": 1500, "seed": 1, "workers": 1}


def rows_of(model, measures, **options):
    """The simulated rows, each with the exact value beside it."""
    asked = ASKED | options
    exact = standbysim.solve(model, measures=measures, times=asked["times"], start=asked.get("start", "new"))
    rows = standbysim.simulate(model, measures=measures, **asked).rows
    return [row | {"exact": other["exact"]} for row, other in zip(rows, exact.rows, strict=True)]


def assert_right(row, error):
    assert "note" not in row
    assert row["std_error"] < error * row["exact"]
    assert abs(row["estimate"] - row["exact"]) < 4.5 * row["std_error"]


def pair(rate, state, **clocks):
    clocks |= {
        "wear": clock(rate, "2 - failed", "failed += 1"),
        "mend": clock(1, "failed > 0", "failed -= 1"),
    }
    return ruled("failed < 2", clocks, state=state)


def installed(share_poor, **clocks):
    """Some systems are installed badly, and their units then fail 100 times as often."""
    install = clock(1, "quality == 0", f"quality = 2 if chance({share_poor}) else 1")
    return pair("1e-3 if quality == 2 else 1e-5", {"quality": 0}, install=install, **clocks)


@pytest.mark.parametrize("share_poor", [1e-9, 1e-4, 0.1, 0.5, 0.999])
def test_several_recurrent_classes_give_no_long_run_without_a_note(share_poor):
    unavailability, mttf = rows_of(installed(share_poor), ["unavailability", "mttf"])
    assert "never returns" in unavailability["note"] or "recurrent classes" in unavailability["note"]
    assert "note" in mttf or abs(mttf["estimate"] - mttf["exact"]) < 4.5 * mttf["std_error"]


def test_standard_runs_do_not_replace_a_pilot_that_found_a_rare_class():
    (row,) = rows_of(installed(1e-4), ["unavailability"], rare="auto", runs=None, budget=2e7)
    assert row["estimate"] is None and "never returns" in row["note"]


def test_a_poor_start_that_is_mended_late_changes_the_mean_time_but_not_the_long_run():
    model = installed(0.1, overhaul=clock(1e-6, "quality == 2", "quality = 1"))
    unavailability, mttf = rows_of(model, ["unavailability", "mttf"])
    assert_right(unavailability, 0.05)
    assert "note" in mttf or mttf["low"] < mttf["exact"] < mttf["high"]


def test_a_long_fixed_start_among_quick_steps_is_no_other_class():
    clocks = {
        "offset": {"duration": fixed(700), "running": "not begun", "then": "begun = 1"},
        "load": clock(1, 1, "busy = 1 - busy"),
    }
    model = pair("1e-5 + 0 * busy", {"begun": 0, "busy": 0}, **clocks)
    (row,) = standbysim.simulate(model, measures="unavailability", **ASKED | {"runs": 50}).rows
    assert_right(row | {"exact": 2e-10}, 0.2)


def test_a_stationary_start_contains_a_rare_outage_that_lasts_long():
    clocks = {
        "flood": clock(1e-11, "not flooded", "flooded = 1"),
        "rebuilding": clock(1 / 4000, "flooded", "flooded = 0"),
        "wear": clock(1e-4, "2 - failed", "failed += 1"),
        "mend": clock(1, "failed > 0", "failed -= 1"),
    }
    model = ruled("failed < 2 and not flooded", clocks, state={"flooded": 0})
    for row in rows_of(model, ["unavailability", "total:up=0"], times=24, start="stationary"):
        assert_right(row, 0.05)


def test_a_rare_regime_that_began_thousands_of_steps_before_the_time():
    clocks = {
        "onset": clock(1e-11, "not harsh", "harsh = 1"),
        "relief": clock(1e-5, "harsh", "harsh = 0"),
        "wear": clock("1e-3 if harsh else 1e-5", "3 - failed", "failed += 1"),
        "mend": clock(0.1, "failed > 0", "failed -= 1"),
    }
    model = ruled("failed < 3", clocks, state={"harsh": 0})
    (row,) = rows_of(model, ["unavailability"], times=2e6, runs=400)
    assert "note" in row or abs(row["estimate"] - row["exact"]) < 4.5 * row["std_error"]
    assert row["estimate"] > 0.7 * row["exact"]


def test_a_run_of_losses_that_must_end_at_the_last_step():
    script = "failed = min(failed + 1, 12) if chance(0.1) else 0"
    model = ruled("failed < 12", {"packet": clock(1, 1, script)}) | {"time": "discrete"}
    (row,) = rows_of(model, ["unavailability"], times=1000, runs=None, precision=0.1, budget=2e7)
    assert_right(row, 0.07)


@pytest.mark.parametrize("rate", [0.3, 0.05, 0.01])
def test_a_mean_time_that_is_not_far_beyond_the_warm_up(rate):
    """The interval is widened by the warm-up, but the estimate itself must be close."""
    (row,) = rows_of(pair(rate, {}), ["mttf"], runs=6000)
    assert row["estimate"] == pytest.approx(row["exact"], rel=0.06)
