"""The natural actor-critic's rules, on numbers that were worked out by hand."""

import math

import numpy as np
import pytest

from enter_agents import train
from enter_agents.learners.natural_ac import Actor, Batch, Critic, greedy_flags, tents
from enter_agents.training.config import make_config
from enter_gym import score

SETTINGS = {"smoothing": 0.5, "decay": 0.1, "largest_step": 2.0, "largest_weight": 8.0}


def batch(*slots):
    """Each slot is its state, its one flag, its reward and its next state."""
    states, flags, rewards, following = map(np.array, zip(*slots, strict=True))
    return Batch(states, flags[:, None] > 0, rewards.astype(float), following)


# From state 0 it waits, for -1. In state 1 it waits once, for -4, and recruits once, for -3.
CYCLE = batch((0, 0, -1, 1), (1, 0, -4, 1), (1, 1, -3, 0))


def test_the_critic_solves_the_average_reward_equations():
    """0 = -1 - g + h(1) and h(1) = -3.5 - g + h(1) / 2, so g = -8/3 and h(1) = -5/3."""
    average, errors = Critic(3, 0.5).fit(CYCLE)
    assert average == pytest.approx(-8 / 3)
    assert errors == pytest.approx([0, -4 / 3, 4 / 3], abs=1e-6)


def test_the_critic_forgets():
    """Half of the first cycle (1.5 slots, for -4) stands beside a second (2 slots, for -2)."""
    critic = Critic(3, 0.5)
    critic.fit(CYCLE)
    assert critic.fit(batch((0, 0, -1, 1), (1, 1, -1, 0)))[0] == pytest.approx(-6 / 3.5)
    assert critic.visits.tolist() == [1.5, 2, 0]


def test_a_slot_that_leads_to_an_unknown_state_teaches_the_actor_nothing():
    _, errors = Critic(3, 0.5).fit(batch((0, 0, -1, 1), (1, 1, -3, 0), (1, 0, -4, 2)))
    assert errors[2] == 0 != errors[1]


def test_the_actors_steps():
    """The terms are (0 - 1/2)(-4/3) and (1 - 1/2)(4/3), in state 1, where the basis is 1/2."""
    actor = Actor(np.array([[1, 0], [0.5, 0.5]]), 1, SETTINGS)
    actor.improve(CYCLE, -10, np.array([0, -4 / 3, 4 / 3]), 0.3)
    first = 0.3 * (2 / 3) / math.sqrt(2 / 9 + 0.1)
    assert actor.weights.ravel() == pytest.approx([first, first])

    # Only the first weight has a term now. Its mean square is (2/9 + 2 term^2) / 3.
    term = -2 * (1 - 1 / (1 + math.exp(-first)))
    actor.improve(batch((0, 1, 0, 0)), -10, np.array([-2.0]), 0.2)
    step = term / math.sqrt((2 / 9 + 2 * term**2) / 3 + 0.1)
    assert actor.weights.ravel() == pytest.approx([0.98 * first + 0.2 * step, 0.98 * first])


def test_a_step_and_a_weight_have_limits():
    """A hundred equal terms would make a step of 10."""
    for rate, weight in ((1, 2), (5, 8)):
        actor = Actor(np.eye(1), 1, SETTINGS)
        actor.improve(batch(*[(0, 1, 0, 0)] * 100), -1, np.ones(100), rate)
        assert actor.weights.item() == weight


def test_the_final_agent_does_not_wait_at_an_age_that_was_seldom_met():
    logits = np.array([[[-3, -2], [0, -1], [-1, -2], [-2, -1], [1, 2]]])
    flags = greedy_flags(logits, np.array([[100, 90, 50, 30, 0]]), 0.4)
    assert flags.astype(int).tolist() == [[[0, 0], [1, 0], [0, 0], [0, 1], [1, 1]]]


def test_the_basis_is_the_differences_of_the_features():
    config = make_config("natural-ac", None, {"scenario": "paper"}, 0)
    env = config.env().unwrapped
    shown = np.array([[1, *env.observation(age), 0] for age in range(1, 129)])
    assert tents(env.task) == pytest.approx(shown[:, :-1] - shown[:, 1:], abs=1e-6)


@pytest.mark.parametrize("scenario, gap", [("paper", 0.06), ("bursts", 0.06)])
def test_it_learns_unaided(scenario, gap):
    """The best constant actions have gaps of 624% and 93%."""
    learner = train("natural-ac", scenario, 3000, steps=300_000, unaided=True)
    assert (learner.steps, learner.env.unwrapped.unaided) == (300_000, True)
    assert score(learner.env, learner).gap < gap


def test_the_observation_mode_changes_nothing():
    tables = [
        train("natural-ac", "bursts", 3000, steps=5000, observation_mode=mode)._arrays()["actions"]
        for mode in ("features", "index", "scaled")
    ]
    assert np.array_equal(tables[0], tables[1])
    assert np.array_equal(tables[0], tables[2])
