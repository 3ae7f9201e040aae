"""Models on which a rare-event method can give a wrong number with a narrow interval."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

import standbysim
from standbysim.sim.statistics.rare.estimates import weighted_estimate
from tests.reference import DATA
from tests.sim.statistics.rare.families import FAMILIES, clock, outcomes, sum_is_below
from tests.sim.statistics.rare.systems import erlang, exponential, fixed, lognormal, repaired, ruled, weibull

pytestmark = pytest.mark.slow
HARD = DATA / "rare" / "hard"


def row_of(model, measure="unavailability", **options):
    options = {"times": "inf", "rare": "on", "precision": 0.05, "seed": 2, "workers": 1, **options}
    (row,) = standbysim.simulate(model, measures=measure, **options).rows
    return row


def exact(model):
    return standbysim.solve(model, measures="unavailability", times="inf").rows[0]["exact"]


def assert_right(row, truth, error=0.03):
    assert "note" not in row
    assert 0 < row["std_error"] < error * truth
    assert abs(row["estimate"] - truth) < 4.5 * row["std_error"]


@pytest.mark.parametrize(
    ("name", "measure", "truth"),
    [
        ("layers", "unavailability", 1.81e-7),
        ("layers", "mttf", 1 / 1.81e-8),
        ("common-cause", "unavailability", 2.195e-12),
        ("discrete-six", "unavailability", 6.105e-10),
        ("beta-mttf", "mttf", 6.022e11),
        ("partial-test", "unavailability", 9.125e-6),
    ],
)
def test_every_way_down_is_found(name, measure, truth):
    assert_right(row_of(HARD / f"{name}.toml", measure), truth)


def test_a_shock_that_can_harm_each_unit_in_two_ways():
    shocks = {"interval": exponential(1e4), "wear_matrix": [[0.95]], "fatal": 0.001}
    tables = {"shocks": shocks, "repair": {"crew": 6}}
    model = repaired(
        exponential(1e6), exponential(5), tables=tables, units=6, online="all", lost_units="replace"
    )
    assert_right(row_of(model), exact(model))


def test_the_tail_of_a_binomial_with_a_large_mean():
    clocks = {
        "shock": clock(1e-3, "up", "failed = binomial(100, 0.2) >= 50"),
        "repair": clock(1, "failed", "failed = 0"),
    }
    row = row_of(ruled("not failed", clocks), precision=0.1)
    assert_right(row, 1e-3 * stats.binom.sf(49, 100, 0.2), error=0.06)


def test_a_binomial_that_cannot_be_forced_gets_a_note():
    clocks = {
        "shock": clock(1e-3, "up", "failed = binomial(65536, 0.01) > 815 or chance(5e-10)"),
        "repair": clock(1, "failed", "failed = 0"),
    }
    assert "`binomial`" in row_of(ruled("not failed", clocks), precision=None, runs=50)["note"]


def test_a_long_race_against_the_horizon_beside_an_easy_way():
    clocks = {
        "wear": {"duration": erlang(30, 30), "running": "up", "then": "failed = 1"},
        "other": clock(2e-11, "up", "failed = 1"),
    }
    row = row_of(ruled("not failed", clocks), "unreliability", times=8, precision=None, runs=2000)
    # So few runs leave a wide interval and a note. The easy way alone would give 7% of the value.
    truth = stats.gamma.cdf(8, 30) + 8 * 2e-11
    assert row["estimate"] > truth / 3 and abs(row["estimate"] - truth) < 4.5 * row["std_error"]


def uniform(low, width):
    return {"type": "uniform", "low": low, "high": low + width}


@pytest.mark.parametrize(
    ("lives", "time", "worn"),
    [
        ([uniform(10, 1)] * 4, 40.02, 0.02**4 / 24),
        ([uniform(10, 1)] * 4, 39, 0.0),
        ([uniform(10, 1), uniform(7, 2), uniform(13, 0.5)], 30.002, 0.002**3 / 6),
        ([exponential(1), fixed(10)] * 4, 40.02, stats.gamma.cdf(0.02, 4)),
        ([weibull(3, 10)] * 4, 5, sum_is_below(stats.weibull_min(3, scale=10), 4, 5)),
        ([lognormal(2, 0.01)] * 2, 14.2, sum_is_below(stats.lognorm(0.01, scale=math.exp(2)), 2, 14.2)),
    ],
)
def test_lives_in_a_row_that_must_all_be_short_beside_an_easy_way(lives, time, worn):
    clocks = {
        f"life{number}": {"duration": life, "running": f"failed == {number}", "then": "failed += 1"}
        for number, life in enumerate(lives)
    }
    clocks["other"] = clock(1e-11, "up", f"failed = {len(lives)}")
    model = ruled(f"failed < {len(lives)}", clocks)
    assert_right(row_of(model, "unreliability", times=time), worn + 1e-11 * time)


def test_lives_that_must_all_end_before_the_next_delivery():
    worn = sum_is_below(stats.lognorm(0.2, scale=10), 4, 22)
    clocks = {
        "life": {"duration": lognormal(math.log(10), 0.2), "running": "up", "then": "failed += 1"},
        "other": clock(worn / 22, "up", "failed = 4"),
        "delivery": {"duration": fixed(22), "then": "failed = 0; restart(life)"},
    }
    assert_right(row_of(ruled("failed < 4", clocks), "rocof"), 2 * worn / 22)


def test_steps_of_a_repair_that_must_all_be_slow_to_miss_a_deadline():
    late = (0.1 / 6) ** 3 / 6
    clocks = {
        "fault": clock(0.01, "not step", "step = 1; failed = chance(1e-6)"),
        "job": {"duration": uniform(2, 6), "running": "step > 0", "then": "step = (step + 1) % 4"},
        "deadline": {"duration": fixed(23.9), "running": "step and up", "then": "failed = 1"},
    }
    clocks["job"]["then"] += "\nif not step:\n    failed = 0"
    assert_right(row_of(ruled("not failed", clocks, state={"step": 0}), "rocof"), (1e-6 + late) / 115)


def test_legs_of_a_delivery_that_must_all_be_slow_to_outlast_a_nearly_fixed_supply():
    tank = {"type": "normal", "mean": 13.5, "sd": 0.3}
    clocks = {
        "order": clock(0.01, "not step and up", "step = 1; failed = chance(1e-6)"),
        "leg": {"duration": weibull(3, 2), "running": "step > 0", "then": "step = (step + 1) % 5"},
        "tank": {"duration": tank, "running": "step and up", "then": "failed = 1"},
    }
    clocks["leg"]["then"] += "\nif not step:\n    failed = 0"
    leg, ages = stats.weibull_min(3, scale=2), np.arange(0, 24, 0.01)
    legs = functools.reduce(np.convolve, [leg.pdf(ages) * 0.01] * 4)[: len(ages)]
    late = legs @ stats.norm.cdf(ages, 13.5, 0.3)
    row = row_of(ruled("not failed", clocks, state={"step": 0}), "rocof", budget=5e7)
    assert_right(row, (1e-6 + late) / (100 + 4 * leg.mean()))


def test_weather_that_changes_too_slowly_for_the_warm_up_pilot_to_notice():
    clocks = {
        "storm": clock(0.0024, "not stormy", "stormy = 1"),
        "clearing": clock(0.0037, "stormy", "stormy = 0"),
        "load": clock(0.09, 1, "busy = 1 - busy"),
        "wear": clock("4e-5 * (1 + busy) * (9 if stormy else 1)", "up", "failed += 1"),
        "repair": clock(1, "failed > 0", "failed -= 1"),
    }
    model = ruled("failed < 2", clocks, state={"stormy": 0, "busy": 0})
    assert_right(row_of(model, budget=5e7), exact(model))


def test_a_very_rare_outage_of_years_beside_outages_of_seconds():
    clocks = {
        "glitch": clock(1e-6, "up", "rebooting = 1"),
        "reboot": clock(1e3, "rebooting", "rebooting = 0"),
        "wear": clock(1e-3, "up", "failed += 1"),
        "repair": clock(1, "0 < failed < 5", "failed -= 1"),
        "rebuild": clock(1e-6, "failed == 5", "failed = 0"),
    }
    model = ruled("failed < 5 and not rebooting", clocks, state={"rebooting": 0})
    assert_right(row_of(model), exact(model))


@pytest.mark.parametrize("rare", ["auto", "off"])
def test_frequent_short_outages_do_not_hide_a_rare_long_one_from_standard_runs(rare):
    clocks = {
        "glitch": clock(1e-2, "up", "rebooting = 1"),
        "reboot": clock(1e4, "rebooting", "rebooting = 0"),
        "wear": clock(1e-2, "up", "failed += 1"),
        "repair": clock(1, "0 < failed < 4", "failed -= 1"),
        "rebuild": clock(1e-2, "failed == 4", "failed = 0"),
    }
    model = ruled("failed < 4 and not rebooting", clocks, state={"rebooting": 0})
    row = row_of(model, rare=rare, precision=None, budget=2e6)
    assert_right(row, exact(model), error=0.05 if rare == "auto" else math.inf)


@pytest.mark.parametrize(("measure", "truth"), [("unavailability", 2.5562e-7), ("rocof", 8.7523e-11)])
def test_a_fixed_cycle_does_not_bias_the_long_run(measure, truth):
    """A short horizon magnifies any error at its two ends."""
    row = row_of("proof-test", measure, settings={"parameters.lambda": 1e-7}, horizon=10_000, precision=0.004)
    assert_right(row, truth, error=0.0025)


def test_a_cycle_that_a_counter_keeps():
    clocks = {
        "life": clock(1e-7, "2 - failed", "failed += 1"),
        "test": {"duration": fixed(730), "then": "done = (done + 1) % 20\nif done == 0:\n    failed = 0"},
    }
    row = row_of(ruled("failed < 2", clocks, state={"done": 0}), precision=0.02)
    assert_right(row, (1e-7 * 730 * 20) ** 2 / 3 * (1 - 0.75 * 1e-7 * 730 * 20), error=0.012)


def test_three_units_in_step():
    """Few histories bring all three together, so a small budget gives a wide interval. It must hold."""
    row = row_of(HARD / "in-step.toml", precision=None, runs=200, horizon=2e6, confidence=1 - 1e-5)
    assert row["estimate"] < 8 * 6.392e-11
    assert "note" in row or row["low"] < 6.392e-11 < row["high"]


@pytest.mark.parametrize(
    ("wear", "life"),
    [
        (weibull(25, 1e4), 1e4 * math.gamma(1.04)),
        ({"type": "empirical", "samples": [5e3, 1e4, 1.5e4]}, 1e4),
        (fixed(4e3), 4e3),
    ],
    ids=["narrow", "on a grid", "fixed"],
)
def test_standard_runs_on_a_pair_in_step(wear, life):
    model = repaired(wear, exponential(100), tables={"repair": {"crew": 2}}, units=2, online="all")
    assert_right(row_of(model, rare="off"), (100 / (100 + life)) ** 2)


def test_units_that_stay_in_step_too_long_get_a_note():
    model = repaired(fixed(1e4), exponential(0.1), tables={"repair": {"crew": 2}}, units=2, online="all")
    assert "did not reach" in row_of(model, rare="off", precision=None, budget=1e5)["note"]


def test_scores_that_hardly_vary_prove_little():
    for noise in (0.0, 1e-9):
        estimate = weighted_estimate(1 + noise * np.random.default_rng(1).normal(size=400), None)
        assert estimate.std_error == pytest.approx(1 / 400)


def test_a_sample_of_the_random_families():
    found = [each for number in range(len(FAMILIES)) for each in outcomes(number, rare="on", budget=1e6)]
    trusted = [each for each in found if not each.has_note]
    assert len(trusted) >= 0.9 * len(found)
    assert max(each.errors_off for each in trusted) < 5
    assert sum(each.covers for each in trusted) >= stats.binom.ppf(1e-4, len(trusted), 0.95)
