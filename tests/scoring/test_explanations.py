"""`explain`, against an independent solver's answers, a sum over ages and a plain loop."""

import gymnasium as gym
import numpy as np
import pytest

from enter_agents import Oracle, Random
from enter_gym import Policy, Scenario, VehicleType, explain, score, values
from support.command import answer, run

PAPER = [[0.5, 2, 0.6], [0.5, 2.5, 0.7]]
FOUR = [[0.35, 1.2, 0.3], [0.2, 2.5, 0.55], [0.45, 3, 0.4], [0.1, 4.5, 0.9]]
DEADLINE = {"linear": 1, "fines": [[20, 400]]}


def make(fleet=PAPER, beta=1e-4, penalty="square", **options):
    scenario = Scenario([VehicleType(*kind) for kind in fleet], beta, penalty=penalty)
    return gym.make("HDMapRecruit-v0", scenario=scenario, **options)


@pytest.mark.parametrize(
    "problem, segments, causes, share, relative",
    [
        (
            (PAPER, 1e-4, "square"),
            [[1, 0], [20, 1], [22, 0], [45, 2]],
            [0.08979682363399072, 0.04970429143144857, 0.019457916377248124],
            [0.029967036260113877, 0.020976925382079712, 0.0017037530903506145],
            [-0.15999981163577184, -2.7004231895934883, -3.632734648970681],
        ),
        (
            (FOUR, 0.1, "square"),
            [[1, 1], [2, 0], [4, 15]],
            [0.00807950037866999, 0.07265378370810842, 0],
            [0.17912434055259535, 2.5841366636867962e-05, 7.2492953012351846e-12],
            [-2.3930285888024687, -80.2323236121385, -402.9114389798009],
        ),
        (
            (PAPER, 0.002, DEADLINE),
            [[1, 0], [5, 1], [6, 0], [19, 3]],
            [0.19551614997193817, 0.051314229477435434, 0.031797658172937115],
            [0.06500089450772259, 0.009419767129822891, 1.138598663243703e-12],
            [-0.28162714620304735, -4.304114823059808, -4.352536841408432],
        ),
    ],
)
def test_the_reference_answers(problem, segments, causes, share, relative):
    found = explain(make(*problem), Policy(segments))
    named = dict(zip(("early", "late", "subset"), causes, strict=True))
    assert found.causes == pytest.approx(named, abs=1e-12)
    assert found.share([2, 21, 50]) == pytest.approx(share, rel=1e-9, abs=0)
    assert found.relative([2, 21, 50]) == pytest.approx(relative, rel=1e-9)
    assert found.relative(1) == 0


def by_summing(env, table, ages):
    """Each age's loss by cause, from the advantages and the chance of getting there."""
    scenario = env.unwrapped.scenario
    exact, arrays = values(scenario), scenario.to_arrays(1)
    chances = table[np.minimum(ages, len(table)) - 1]
    reach = np.append(1, np.cumprod(chances @ arrays.probabilities[0, :, 1])[:-1])
    advantages = exact.advantage(ages[:, None], np.arange(table.shape[1]))
    lost = reach[:, None] / reach.sum() * chances * advantages / exact.payoff
    waits = np.array([exact.policy.action(age) == 0 for age in ages.tolist()])
    return np.array([lost.sum(1) * waits, lost[:, 0] * ~waits, lost[:, 1:].sum(1) * ~waits])


@pytest.mark.parametrize("seed", range(16))
def test_the_causes_add_up_to_the_gap_and_match_a_sum_over_ages(seed):
    rng = np.random.default_rng(seed)
    fleet = rng.uniform([0.2, 0.5, 0.3], [0.9, 4, 1], (rng.integers(1, 4), 3)).tolist()
    fines = [[int(rng.integers(2, 60)), float(rng.uniform(1, 500))] for _ in range(2)]
    penalty = ["square", "linear", {"linear": 1, "fines": fines}, {"square": 1, "fines": fines}]
    beta = 10 ** rng.uniform(-3.5, -1)
    env = make(fleet, beta, penalty[seed % 4], observation_mode="index", max_age=32)
    rows = rng.dirichlet(np.ones(env.action_space.n), 8)
    if is_greedy := seed >= 8:
        rows[-1, 0] = 0
        rows = np.eye(rows.shape[1])[rows.argmax(1)]
    table = rows.repeat(rng.multinomial(24, [1 / 8] * 8) + 1, axis=0)
    found, ages = explain(env, table, is_greedy), np.arange(1, 4000)
    expected = by_summing(env, table, ages)
    assert found.score == score(env, table, is_greedy)
    assert sum(found.causes.values()) == pytest.approx(found.score.gap, rel=1e-10)
    assert list(found.causes.values()) == pytest.approx(expected.sum(1), rel=1e-9, abs=1e-12)
    assert found.loss(ages) == pytest.approx(expected.sum(0), rel=1e-8, abs=1e-12)
    assert found.share(ages).sum() == pytest.approx(1)


def test_a_mixture_that_updates_just_as_often_as_the_optimum():
    env = make(observation_mode="index", max_age=34)
    table = np.tile([1.0, 0, 0, 0], (34, 1))
    table[-1] = 1 - 0.3 / 0.545, 0, 0, 0.3 / 0.545  # the first type alone updates with 0.3
    expected = by_summing(env, table, np.arange(1, 500)).sum(1)
    assert list(explain(env, table, False).causes.values()) == pytest.approx(expected, abs=1e-9)


def test_ages_that_no_table_could_hold():
    found = explain(make(beta=1e-14, max_age=16), Policy([(1, 0), (10**9, 3)]))
    assert sum(found.causes.values()) == pytest.approx(found.score.gap, rel=1e-9)
    assert found.causes["late"] > 0.99 * found.score.gap
    assert found.plot().axes[-1].get_xlim()[1] < 2e9


def test_its_relative_values_are_what_a_critic_would_measure():
    env = make(beta=0.01, max_episode_steps=-1)
    found, totals = explain(env, rule := Policy([(1, 0), (4, 1), (9, 3)])), []
    env.reset(seed=0)
    for _ in range(2000):
        info, total = env.reset(options={"age": 7})[1] | {"updated": False}, 0
        while not info["updated"]:
            _, reward, *_, info = env.step(rule.action(info["age"]))
            total += reward - found.score.payoff
        totals.append(total)
    assert found.relative(7) == pytest.approx(np.mean(totals), abs=4 * np.std(totals) / 2000**0.5)


def test_waiting_at_ages_that_are_never_reached():
    found = explain(make([[1, 2, 1]], 0.01), Policy([(1, 0), (3, 1), (4, 0)]))
    assert found.causes["early"] == pytest.approx(found.score.gap)
    assert found.share([3, 4]).tolist() == [1 / 3, 0]
    assert np.isfinite(found.relative([3, 4])).tolist() == [True, False]


def test_the_words_and_the_figure():
    env = gym.make("HDMapRecruit-v0", scenario="paper")
    found = explain(env, Policy([(1, 0), (20, 1), (22, 0), (45, 2)]))
    assert "8.98% from recruiting too early" in str(found)
    assert "4.97% at ages 34 to 44: it recruits nobody, and the optimum low" in str(found)
    drawn = [each.get_data() for each in found.plot().axes[-1].patches]
    areas = [(each.values - each.baseline).sum() for each in drawn]
    assert areas == pytest.approx(list(found.causes.values()), abs=0.002)
    assert str(explain(env, Oracle(env))) == "The agent loses 0% more than the optimum."
    assert "at random" in str(explain(env, Random(env)))


def test_a_stall_has_an_age_and_a_time_and_no_causes():
    found = explain(make(), Policy([(1, 1), (3, 0)]))
    assert found.causes == {}
    assert "stalls from age 3, after 3.47 slots" in str(found)  # (1 + 0.7) / 0.7**2
    assert len(found.plot().axes) == 2
    with pytest.raises(ValueError, match="stalls"):
        found.loss(1)


@pytest.mark.parametrize("kind", ["Regimes", "Hidden", "Fleets", "Sites", "Replay"])
def test_elsewhere_it_does_not_apply(kind):
    with pytest.raises(ValueError, match="does not apply"):
        explain(gym.make(f"HDMapRecruit{kind}-v0"), lambda observation: 1)


def test_the_command(tmp_path):
    found = answer("score zero-wait paper --explain --plot", tmp_path / "why.png")
    assert sum(found["causes"].values()) == pytest.approx(found["gap"])
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")
    assert "from recruiting too early" in run("score draim paper --explain").out
    refused = run("score draim bursts --explain")
    assert (refused.code, "does not apply" in refused.err) == (2, True)
