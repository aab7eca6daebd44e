"""Slow solvers over all subsets and a long truncation. They share no code with the package."""

import numpy as np


def subsets(scenario, regime=0):
    """Success and spend of every bitmask, straight from the paper's formulas."""
    fleet = scenario.fleet
    arrival = np.array([t.arrival[regime] if scenario.traffic else t.arrival for t in fleet])
    by_regime = [np.broadcast_to(t.mean_sensing, scenario.regime_count) for t in fleet]
    sensing, cost = np.array(by_regime)[:, regime], np.array([t.mean_cost for t in fleet])
    chosen = np.arange(2 ** len(fleet))[:, None] >> np.arange(len(fleet)) & 1
    return 1 - np.prod(1 - chosen * arrival * sensing, axis=1), chosen @ (arrival * cost)


def penalty_of(penalty, ages):
    fined = sum(fine * (ages > deadline) for deadline, fine in penalty.fines)
    return penalty.square * ages**2 + penalty.linear * ages + fined


def losses(scenario, states, regime=0):
    success, spend = subsets(scenario, regime)
    after = np.arange(2.0, states + 2)[:, None]
    fresh, stale = (penalty_of(scenario.penalty, ages) for ages in (1.0, after))
    staleness = success * fresh + (1 - success) * stale
    return (1 - scenario.beta) * spend + scenario.beta * scenario.unit * staleness


def optimum(scenario, states=500):
    """The best payoff, and every action's value at every age, by Howard's policy iteration."""
    success, _ = subsets(scenario)
    loss, rows = losses(scenario, states), np.arange(states)
    older, actions = np.minimum(rows + 1, states - 1), np.full(states, success.argmax())
    while True:
        system = np.eye(states)
        system[rows, older] -= 1 - success[actions]
        system[:, 0] = 1  # the value of age 1 is 0, and the average loss takes its place
        solution = np.linalg.solve(system, loss[rows, actions])
        values = loss + (1 - success) * solution[older, None]
        better = values.min(axis=1) < values[rows, actions] - 1e-11 * abs(values[rows, actions])
        if not better.any():
            return -solution[0], values
        actions = np.where(better, values.argmin(axis=1), actions)


def _parts(scenario, states):
    regimes = range(scenario.regime_count)
    transition = np.array(scenario.traffic.transition if scenario.traffic else [[1.0]])
    success, spend = np.stack([subsets(scenario, k) for k in regimes], axis=1)
    loss = np.stack([losses(scenario, states, k) for k in regimes], axis=1)
    return transition, success, spend, loss


def regime_optimum(scenario, states=300):
    """The best payoff in Markov traffic, by damped value iteration."""
    transition, success, _, loss = _parts(scenario, states)
    older = np.minimum(np.arange(states) + 1, states - 1)
    values = np.zeros((states, len(transition)))
    for _ in range(100_000):
        ahead = (values @ transition.T)[:, :, None]
        change = (loss + success * ahead[0] + (1 - success) * ahead[older]).min(axis=2) - values
        if np.ptp(change) < 1e-9:
            return -change.mean()
        values += 0.5 * (change - change[0, 0])
    raise AssertionError("the brute force did not converge")


def averages(scenario, probabilities):
    """Payoff, mean age and mean cost of `probabilities[age - 1, regime, bitmask]`.

    The law of the state is carried forward from age 1, lazily so that periodic chains settle.
    """
    states = len(probabilities)
    transition, *tables = _parts(scenario, states)
    success, spend, loss = ((probabilities * table).sum(axis=2) for table in tables)
    lazy = (transition + np.eye(len(transition))) / 2
    law = np.zeros((states, len(transition)))
    law[0] = np.linalg.matrix_power(lazy, 2**14).mean(axis=0)
    for _ in range(200_000):
        moved = np.vstack([(law * success).sum(axis=0), (law * (1 - success))[:-1]])
        moved[-1] += (law * (1 - success))[-1]
        law, before = (law + moved @ transition) / 2, law
        if np.abs(law - before).sum() < 1e-14:
            ages = np.arange(1, states + 1)
            return -(law * loss).sum(), law.sum(axis=1) @ ages, (law * spend).sum()
    raise AssertionError("the brute force did not converge")


def probabilities_of(scenario, policy, states=500):
    policies = getattr(policy, "policies", [policy] * scenario.regime_count)
    actions = [[each.action(age) for each in policies] for age in range(1, states + 1)]
    return np.eye(2 ** len(scenario.fleet))[actions]
