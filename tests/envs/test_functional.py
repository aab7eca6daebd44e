"""The JAX form against its Gymnasium twin and the exact payoffs, in float32."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from enter_gym import (
    Penalty,
    Policy,
    Samples,
    Scenario,
    Traffic,
    Uniform,
    VehicleType,
    evaluate,
    functional,
    score,
    solve,
)
from enter_gym.envs.registration import BASE, HIDDEN, REGIMES
from support.answers import assert_within
from support.loops import interval

KEY = jax.random.key(0)
FINED = Penalty(square=0.1, linear=2, fines=[(3, 7), (9, 40), (2**20, 1e6)])
VARYING = Scenario(
    [
        VehicleType(0.4, Uniform(1, 3), Samples([0.2, 0.9])),
        VehicleType(0.7, Samples([1, 2, 9]), 0.8),
    ],
    beta=0.02,
    unit=3,
)
step = jax.jit(functional.step)


def stacked(trees):
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def playing(policy):
    """A rule of the true age and the regime, in JAX."""
    policies = getattr(policy, "policies", [policy])
    tables = [jnp.array(each.segments).T for each in policies]

    def act(state):
        actions = [masks[jnp.searchsorted(ages, state.age, "right") - 1] for ages, masks in tables]
        return jnp.stack(actions)[state.regime if tables[1:] else 0]

    return act


def life(act, slots, key, first_age, params):
    """The mean reward and payment of the second half of one life."""

    def one(state, key):
        _, state, reward, info = functional.step(key, state, act(state), params)
        return state, (reward, info["paid"].sum())

    state = functional.reset(key, params)[1].replace(age=first_age)
    _, results = jax.lax.scan(one, state, jax.random.split(jax.random.fold_in(key, 1), slots))
    return [each[slots // 2 :].mean() for each in results]


@pytest.mark.parametrize(
    "scenario, options",
    [
        ("four-types", {}),
        ("rare-arrivals", {"reward_mode": "realised"}),
        ("long-horizon", {}),
        ("deadline", {"reward_mode": "realised"}),
        (VARYING, {"reward_mode": "realised"}),
        ("traffic-light", {"penalty": FINED}),
        ("glare", {"reward_mode": "realised"}),
        ("fog", {"hidden": True}),
        ("fog", {"hidden": True, "reward_mode": "realised", "penalty": "linear"}),
    ],
)
def test_a_fixed_rule_earns_its_exact_payoff(scenario, options):
    params, scenario = (
        functional.make_params(scenario, **{"hidden": False} | options),
        Scenario.load(scenario),
    )
    scenario = replace(scenario, penalty=options.get("penalty", scenario.penalty))
    policy = solve(scenario.averaged() if "hidden" in options else scenario, hidden=False).policy
    exact = evaluate(scenario, policy)
    ages = 1 + jnp.arange(512) * round(exact.peak_age) // 512
    lives = jax.jit(jax.vmap(partial(life, playing(policy), 6000), (0, 0, None)))
    rewards, payments = np.array(lives(jax.random.split(KEY, 512), ages, params), dtype=float)
    assert_within(exact.payoff, interval(rewards))
    assert_within(exact.mean_cost, interval(payments))
    assert np.ptp(interval(rewards)) < 0.1 * -exact.payoff


@pytest.mark.parametrize("penalty", ["square", FINED], ids=["square", "fined"])
@pytest.mark.parametrize(
    "env_id, scenario, action_mode, observation_mode",
    [
        (BASE, "four-types", "subset", "scaled"),
        (BASE, "rare-arrivals", "frontier", "index"),
        (BASE, "many-types", "binary", "features"),
        (REGIMES, "traffic-light", "bids", "features"),
        (REGIMES, "fog", "frontier", "index"),
        (REGIMES, "bursts", "subset", "scaled"),
    ],
)
def test_observations_and_expected_rewards_are_the_twins(
    env_id, scenario, action_mode, observation_mode, penalty
):
    options = {"action_mode": action_mode, "observation_mode": observation_mode, "penalty": penalty}
    twin = gym.make(env_id, scenario=scenario, **options).unwrapped
    params = functional.make_params(scenario, **{"hidden": False} | options)
    first, state = functional.reset(KEY, params)
    assert first == pytest.approx(twin.observation(1, int(state.regime)))
    twin.action_space.seed(0)
    for k, age in enumerate([*range(1, 40), twin.max_age, 2**20 - 1, 2**20, 2**30]):
        regime, action = k % len(params.first), twin.action_space.sample()
        twin.reset(options={"age": age, "regime": regime})
        at = state.replace(age=jnp.int32(age), regime=jnp.int32(regime))
        seen, after, reward, info = step(jax.random.key(k), at, action, params)
        *_, twins = result = twin.step(action)
        assert (reward.dtype, float(reward)) == (jnp.float32, pytest.approx(result[1], rel=5e-6))
        assert seen == pytest.approx(twin.observation(int(after.age), int(after.regime)), abs=2e-6)
        assert info["age"] == (1 if info["qualified"].any() else age + 1)
        assert {k: np.shape(v) for k, v in info.items()} == {
            k: np.shape(v) for k, v in twins.items()
        }


def test_a_hidden_life_is_the_twins_life():
    """The twin is given each slot's traffic from the JAX form, and must show and pay the same."""
    twin = gym.make(HIDDEN, scenario="fog", observation_mode="features").unwrapped
    params = functional.make_params("fog", hidden=True, observation_mode="features")
    seen, state = functional.reset(KEY, params)
    assert seen == pytest.approx(twin.reset(seed=0)[0])
    for k, action in enumerate(np.random.default_rng(0).integers(4, size=150)):
        other = step(jax.random.key(k), state.replace(regime=1 - state.regime), action, params)
        seen, state, reward, info = step(jax.random.key(k), state, action, params)
        came, good = (int(np.asarray(info[key]) @ [1, 2]) for key in ("responded", "qualified"))
        twin._traffic = [(came, good, np.ones(2), 0)]
        shown, paid, *_ = twin.step(action)
        assert (seen, reward) == (pytest.approx(shown, abs=2e-6), pytest.approx(paid, rel=1e-4))
        assert reward == other[2]


def test_a_sweep_is_one_vmap():
    paper, rule = Scenario.load("paper"), Policy([(1, 0), (5, 3)])
    slow = replace(paper, fleet=[replace(kind, arrival=0.2) for kind in paper.fleet], unit=2)
    scenarios = [paper, replace(paper, beta=0.3), replace(slow, beta=0.1, penalty="linear")]
    params = stacked(map(functional.make_params, scenarios))
    assert len(set(params.max_age.tolist())) > 1
    lives = jax.vmap(partial(life, playing(rule), 1000), (0, None, None))
    rewards, _ = jax.vmap(lives, (None, None, 0))(jax.random.split(KEY, 200), jnp.int32(1), params)
    for scenario, found in zip(scenarios, np.array(rewards, dtype=float), strict=True):
        assert_within(evaluate(scenario, rule).payoff, interval(found))


def test_rare_events_keep_their_law():
    fleet = [VehicleType([1, 1], 1, 1)]
    scenario = Scenario(fleet, 0.5, traffic=Traffic(["a", "b"], [[1 - 2e-6, 2e-6], [0.5, 0.5]]))
    params = functional.make_params(scenario)
    state = functional.reset(KEY, params)[1].replace(regime=jnp.int32(0))

    def counts(key):
        _, after, _, info = jax.vmap(functional.step, (0, None, None, None))(
            jax.random.split(key, 2**19), state, 1, params
        )
        return after.regime.sum(), (~info["updated"]).sum()

    moves, misses = jax.lax.map(counts, jax.random.split(KEY, 100))
    assert (abs(moves.sum() - 105) < 41, misses.sum()) == (True, 0)


def test_the_age_stays_whole_and_never_wraps():
    params = functional.make_params()
    state = functional.reset(KEY, params)[1]
    for age, following in ((2**24 + 1, 2**24 + 2), (2**31 - 1, 2**31 - 1)):
        _, after, reward, _ = step(KEY, state.replace(age=jnp.int32(age)), 0, params)
        assert (int(after.age), float(reward)) == (following, pytest.approx(-1e-4 * age**2, 1e-5))


@pytest.mark.parametrize(
    "mode, actions",
    [
        ("subset", [-1, 4, 2**31 - 1, np.uint32(2**32 - 1), np.int8(-125)]),
        ("frontier", [-1, 4]),
        ("binary", [[2, 1], [1, 0.5], [np.nan, 1]]),
        ("bids", [[1.5, 1], [1, -2], [np.nan, 1]]),
    ],
)
def test_an_action_out_of_range_is_never_a_legal_one(mode, actions):
    params = functional.make_params("bursts", action_mode=mode)
    state = functional.reset(KEY, params)[1].replace(age=jnp.int32(7))
    for action in actions:
        _, after, reward, info = step(KEY, state, jnp.asarray(action), params)
        assert np.isnan(reward) and not info["responded"].any()
        assert jax.tree.leaves(after) == jax.tree.leaves(state)
    for action in (jnp.zeros(3), 1.0):
        with pytest.raises(ValueError, match="must be"):
            step(KEY, state, action, params)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"beta": 0}, "beta"),
        ({"beta": np.nan}, "beta"),
        ({"penalty": "cubic"}, "unknown penalty"),
        ({"action_mod": "bids"}, "did you mean 'action_mode'"),
        ({"scenario": "two-sites"}, "network"),
        ({"hidden": True}, "two regimes"),
        ({"hidden": "no"}, "True or False"),
        ({"scenario": "fog", "hidden": True, "observation_mode": "index"}, "index"),
        ({"max_episode_steps": 0}, "max_episode_steps"),
        ({"scenario": Scenario([VehicleType(0.5, 1, 0.5)] * 31, 0.5)}, "limit of 30 types"),
        ({"penalty": Penalty(linear=1, fines=[(2**24, 1)]), "max_age": 9}, "float32"),
        ({"penalty": Penalty(square=1e25), "max_age": 9}, "float32"),
    ],
)
def test_bad_parameters(options, words):
    with pytest.raises(ValueError, match=words):
        functional.make_params(**options)


def test_a_jax_policy_is_scored_on_the_twin():
    env, exact = gym.make(BASE), solve("paper").payoff
    greedy = jax.jit(lambda seen: jnp.searchsorted(jnp.array([34, 78, 81]) / 128, seen[0], "right"))
    assert score(env, greedy).payoff == pytest.approx(exact, rel=1e-12)
    soft = jax.jit(
        lambda seen: jax.nn.softmax(jnp.array([0, 400 * (seen[0] - 33.5 / 128), -9, -9]))
    )
    assert 1e-4 < score(env, soft, deterministic=False).gap < 0.2
    with pytest.raises(ValueError, match="One fixed key would not be the policy"):
        score(env, lambda observation, rng: jax.random.randint(rng, (), 0, 4))


def test_jax_is_loaded_only_on_request_and_its_absence_is_named():
    program = (
        "import sys; from enter_gym import *; assert 'jax' not in sys.modules\n"
        "sys.modules['jax'] = None; from enter_gym import functional"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "functional needs enter-gym[jax]" in result.stderr


def test_gymnax_is_named_where_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnax", None)
    monkeypatch.setitem(sys.modules, "gymnax.environments", None)
    with pytest.raises(ImportError, match="pip install gymnax"):
        functional.make()
    with pytest.raises(ValueError, match="unknown api"):
        functional.make(api="brax")


@pytest.mark.parametrize("impl", ["threefry2x32", "rbg", "philox2x32"])
def test_each_type_has_its_own_draw_with_any_kind_of_key(impl):
    params = functional.make_params("four-types")
    try:
        key = jax.random.key(0, impl=impl)
    except ValueError:
        pytest.skip(f"this JAX has no {impl}")
    state = functional.reset(key, params)[1]
    step = jax.jit(jax.vmap(lambda k: functional.step(k, state, 0b11, params)[3]["updated"]))
    rate = step(jax.random.split(key, 50_000)).mean()
    assert rate == pytest.approx(1 - (1 - 0.35 * 0.3) * (1 - 0.2 * 0.55), abs=0.007)
