"""Many sites: `allocate` against a linear programme, Whittle's indices, stepping and scoring."""

import sys
from collections.abc import Iterator
from functools import partial

import gymnasium as gym
import markovianbandit
import numpy as np
from scipy import optimize, sparse

from enter_agents import Index, Whittle
from enter_gym import Network, Site, allocate, score
from enter_gym.envs.registration import BASE, SITES
from enter_gym.model.arrays import Floats
from make_networks import city
from timings.clock import Row, alone, best_times, duration, faster, in_new_process, rates, timed
from timings.environments import VECTOR_STEPS, native, stepping

_SETUP = f"""
import sys
sys.path.insert(0, {sys.path[0]!r})
from enter_gym import allocate
from make_networks import city
allocate(city(10))
"""


def rows() -> Iterator[Row]:
    """Time the planners, the environment and the scores of networks."""
    yield _against_highs(city(100), ages=64)
    (few, _), (many, megabytes) = (
        min(in_new_process("allocate(network)", f"{_SETUP}network = city({n})") for _ in range(2))
        for n in (10_000, 100_000)
    )
    result = f"{many / few:.3g} times as long, {megabytes:,.0f} MB"
    yield Row("`allocate`, 100,000 sites", duration(many), f"10,000: {duration(few)}", result)
    yield _against_markovianbandit(ages=1000)
    jobs = stepping(native(SITES, 40, network="hundred-sites")), stepping(native(BASE, 4000))
    ours, base = best_times(*jobs, rounds=10)
    yield rates(
        "40 networks of 100 sites, in steps of a site", 4000 * VECTOR_STEPS, ours, BASE, base
    )
    _play_index(10)
    yield alone("`index` plays 1,000 sites for 10,000 slots", timed(partial(_play_index, 10_000)))
    env = gym.make(SITES, network="three-sites")
    for what in ("with finding the optimum", "again"):
        yield alone(
            f"an exact score of three sites, {what}", timed(partial(score, env, Index(env)))
        )


def _play_index(slots: int) -> None:
    env = gym.make(SITES, network="thousand-sites", observation_mode="index", max_episode_steps=-1)
    agent, (observation, _) = Index(env), env.reset(seed=0)
    for _ in range(slots):
        observation, *_ = env.step(agent.predict(observation)[0])


def _moves(network: Network, site: int, ages: int) -> tuple[Floats, Floats]:
    """One site's `chances[age, action, next age]` and rewards, with its age capped."""
    rewards, following, chances = network.scenario(site).to_arrays(ages)
    moves = np.zeros((*rewards.shape, ages))
    np.add.at(moves, (*np.indices(following.shape)[:2], following), chances)
    return moves, rewards


def _against_highs(network: Network, ages: int) -> Row:
    """The variables are the share of its time that each site spends on each age and action."""
    blocks, losses, spends = [], [], []
    for site, means in enumerate(network.means):
        moves, rewards = _moves(network, site, ages)
        balance = (np.eye(ages)[:, None] - moves).reshape(-1, ages).T
        balance[0] = 1
        flags = np.arange(rewards.shape[1])[:, None] >> np.arange(len(means)) & 1
        blocks.append(sparse.csr_array(balance))
        losses.append(-rewards.ravel())
        spends.append(np.tile(flags @ (means[:, 0] * means[:, 2]), ages))
    limit = [np.concatenate(spends)], [network.budget]
    shares = sparse.block_diag(blocks), np.tile(np.arange(ages) == 0, len(blocks))
    programme = partial(optimize.linprog, np.concatenate(losses), *limit, *shares, method="highs")
    if abs(programme().fun / allocate(network).payoff + 1) > 0.01:
        raise RuntimeError("HiGHS solved another problem")
    ours, theirs = best_times(partial(allocate, network), programme, rounds=3)
    return faster("`allocate`, 100 sites", ours, f"HiGHS, {ages} ages", theirs)


def _against_markovianbandit(ages: int) -> Row:
    classic = Network.load("ten-sites")
    network = Network(classic.fleet, [Site()], classic.beta, budget=classic.budget)
    arm = _moves(network, 0, ages)
    agent = Whittle(gym.make(SITES, network=network))

    def peer() -> None:
        markovianbandit.RestlessBandit(*arm).whittle_indices(check_indexability=False)

    ours, theirs = best_times(partial(agent.indices, np.arange(ages)[:, None] + 1), peer, rounds=3)
    return faster(f"Whittle's indices at {ages:,} ages", ours, "markovianbandit-pkg", theirs)
