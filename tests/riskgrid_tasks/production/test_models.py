import math
from dataclasses import astuple
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import riskgrid
from riskgrid_tasks.production.hedging import hedging
from riskgrid_tasks.production.machine import machine
from riskgrid_tasks.production.queue import queue


@pytest.mark.parametrize(("p", "r"), [(0.01, 0.09), (0.9, 0.8), (0.5, 0.5), (1, 1), (0, 0.2), (0.2, 0)])
@pytest.mark.parametrize("up", [True, False])
@pytest.mark.parametrize("time", [0, 1, 7])
def test_the_machine_follows_its_two_state_chain(p, r, up, time):
    generator = np.array([[-r, r], [p, -p]])
    for continuous, moved in (
        (True, expm(generator * time)),
        (False, np.linalg.matrix_power(np.eye(2) + generator, time)),
    ):
        found = machine(p, r, continuous=continuous, time=time, initially_up=up).up_probability
        assert found == pytest.approx(moved[int(up), 1], rel=1e-12, abs=1e-15)


def exact_queue(arrival, service, servers, capacity):
    weights = [Fraction(1)]
    for present in range(1, capacity + 1):
        weights.append(weights[-1] * Fraction(str(arrival)) / (min(present, servers) * Fraction(str(service))))
    total = sum(weights)
    number = sum(present * weight for present, weight in enumerate(weights)) / total
    busy = sum(min(present, servers) * weight for present, weight in enumerate(weights)) / total
    return [float(x) for x in (busy / servers, number, number / busy / Fraction(str(service)), weights[-1] / total)]


@pytest.mark.parametrize("load", [1e-9, 0.3, 0.99999, 1, 1.00002, 1.5, 1e9])
@pytest.mark.parametrize(("servers", "capacity"), [(1, 1), (1, 40), (3, 2), (4, 4), (5, 120), (200, 230)])
def test_a_finite_queue_equals_its_birth_and_death_sums(load, servers, capacity):
    given = (load * servers * 2, 2, servers, capacity)
    assert astuple(queue(*given)) == pytest.approx(exact_queue(*given), rel=1e-10, abs=1e-300)


def test_a_thousand_servers_are_stable():
    assert astuple(queue(950, 1, 1000)) == pytest.approx(exact_queue(950, 1, 1000, 1800), rel=1e-11, abs=1e-15)
    assert queue(1, 1, 1000).mean_number == pytest.approx(1)


@pytest.mark.parametrize("given", [(1.2, 1), (1, 1), (0.3, 0.1, 3)])
def test_an_unstable_queue_is_infinite(given):
    assert astuple(queue(*given)) == (1, math.inf, math.inf, 0)


def simulate(p, r, mu, d, z, cycles=300_000):
    """The surplus and the machine's state at evenly spaced times."""
    generator = np.random.default_rng(0)
    ups, downs = generator.exponential(1 / p, cycles), generator.exponential(1 / r, cycles)
    starts = [z]
    for up, down in zip(ups.tolist(), downs.tolist(), strict=True):
        starts.append(min(z, starts[-1] + (mu - d) * up) - d * down)
    ends = np.cumsum(ups + downs)
    times = np.linspace(0, ends[-1], 2_000_000, endpoint=False)
    cycle = np.searchsorted(ends, times, side="right")
    into = times - (ends - ups - downs)[cycle]
    risen = np.minimum(z, np.array(starts)[cycle] + (mu - d) * np.minimum(into, ups[cycle]))
    return risen - d * np.maximum(into - ups[cycle], 0), into < ups[cycle]


@pytest.mark.parametrize("z", [-2, 0, 6])
def test_the_hedging_formulas_agree_with_a_simulation(z):
    x, up = simulate(0.05, 0.3, 2, 1.2, z)
    found = hedging(0.05, 0.3, 2, 1.2, 1, 9, z, [z - 3, z + 1])
    cost = np.mean(np.where(x > 0, x, -9 * x))
    simulated = np.mean(x == z), np.mean(x < 0), x.mean(), cost
    assert astuple(found)[:4] == pytest.approx(simulated, rel=0.02)
    near = abs(x - (z - 3)) < 0.25
    assert found.density_up == pytest.approx([np.mean(near & up) / 0.5, 0], rel=0.03)
    assert found.density_down == pytest.approx([np.mean(near & ~up) / 0.5, 0], rel=0.03)


@pytest.mark.parametrize("backlog_cost", [0.1, 9, 500])
def test_no_hedging_point_is_cheaper_than_the_optimal_one(backlog_cost):
    best = hedging(0.05, 0.3, 2, 1.2, 1, backlog_cost)
    others = [hedging(0.05, 0.3, 2, 1.2, 1, backlog_cost, z).cost for z in np.linspace(-5, 40, 451)]
    assert best.cost <= min(others) < best.cost * 1.001


def test_demand_at_or_above_capacity_fails_that_point_and_gives_the_capacity(client, write):
    fixed = {"failure": 0.01, "repair": 0.09, "rate": 1, "holding_cost": 1, "backlog_cost": 10, "surplus": [-1, 0]}
    study = {"task": "production.hedging", "parameters": fixed, "grid": {"demand": [0.95, 0.9, 0.7]}}
    with pytest.warns(riskgrid.FailedPointsWarning, match=r"capacity of 0\.9 "):
        result = riskgrid.run(study, client=client)
    assert result.status.values.tolist() == [2, 2, 1]
    assert result.density_up.dims == ("demand", "surplus")
