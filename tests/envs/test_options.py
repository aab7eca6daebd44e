"""Encodings, limits and what must never change under one version."""

import hashlib
import inspect
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import enter_agents
import enter_gym
from enter_agents import Oracle
from enter_gym import Scenario, Uniform, VehicleType, frontier, score
from enter_gym.envs import fleet_sets
from enter_gym.envs.engine.arrivals import Arrivals
from enter_gym.envs.engine.scenario_task import ModelledTask, ScenarioTask
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.task import Modes
from enter_gym.envs.registration import BASE, FLEETS, HIDDEN, REGIMES, REPLAY, SITES, register
from enter_gym.model.problem import load_problem
from enter_gym.model.scenario_file import NETWORKS, built_in_names
from enter_gym.traffic.options import Reading
from support.environments import each_env, play, recruiting, through_predict

PINNED = {
    BASE: ("1295d9af3430", "13a30dfebe32"),
    REPLAY: ("397ec05ef646", "9604774adde3"),
    REGIMES: ("67d3ee3a8283", "aef6aeecdd38"),
    FLEETS: ("0206047791b4", "77e7e751bed0"),
    SITES: ("6fbeadaf1640", "569fffaffc61"),
    "linear-age": "6ac5bfb4dd3b",
    "deadline": "15b4a94eeca3",
    "three-sources": "3278d9e1bf89",
    "fifty-sources": "43bedd850880",
    HIDDEN: ("a35dd52c066a", "7a3a1afd97a4"),
    "fog": "ba820e1ab4be",
    "glare": "922dc37bfb13",
    "long-memory": "a1402a50dac1",
    "networks": "fb95d500912f",
    "data": ("667ecab0f244", "f2fd7b107ad3"),
}


def fingerprint(values):
    rounded = [[float(f"{x:.9g}") + 0 for x in np.ravel(value)] for value in values]
    return hashlib.sha256(repr(rounded).encode()).hexdigest()[:12]


def trajectory(env, actions):
    results = play(env, actions, seed=0)
    return fingerprint(v for *head, info in results for v in (*head, *info.values()))


def trajectories(env_id):
    single = gym.make(env_id, observation_mode="features")
    vector = gym.make_vec(env_id, 2, max_episode_steps=100, reward_mode="realised")
    actions = np.array([recruiting(single, bitmask) for bitmask in range(300)])
    return trajectory(single, actions), trajectory(vector, np.stack([actions, actions[::-1]], 1))


def fixed_data():
    scenarios = [Scenario.load(name) for name in built_in_names() if name not in PINNED]
    means = [s.means(k) for s in scenarios for k in range(s.regime_count)]
    rest = [[s.beta, s.unit, *(s.traffic.matrix.flat if s.traffic else ())] for s in scenarios]
    return fingerprint(means + rest), fingerprint(fleet_sets.held_out())


@each_env
def test_seeded_trajectories_are_those_of_this_version(env_id):
    """If this fails, the change needs a new -vN."""
    assert trajectories(env_id) == PINNED[env_id]


def test_built_in_scenarios_and_held_out_fleets_are_those_of_this_version():
    assert fixed_data() == PINNED["data"]


def test_built_in_networks_are_those_of_this_version():
    networks = map(
        enter_gym.Network.load, (n for n in NETWORKS.built_in_names() if n not in PINNED)
    )
    parts = (part for n in networks for part in (n.means, n.units, n.beta, n.budget))
    assert fingerprint(parts) == PINNED["networks"]


@pytest.mark.parametrize(
    "name", sorted({*PINNED} & {*built_in_names(), *NETWORKS.built_in_names()})
)
def test_each_later_problem_is_that_of_this_version(name):
    assert fingerprint([list(repr(load_problem(name).to_mapping()).encode())]) == PINNED[name]


def test_observations_are_as_documented():
    scaled, index = (gym.make(BASE, observation_mode=m).unwrapped for m in ("scaled", "index"))
    assert scaled.max_age == 128
    assert [scaled.observation(age)[0] for age in (1, 64, 10**12)] == [1 / 128, 0.5, 1]
    assert [index.observation(age) for age in (1, 64, 10**12)] == [0, 63, 127]
    regimes = gym.make(REGIMES, max_age=16).unwrapped
    assert regimes.observation(4, regime=1).tolist() == [0.25, 0, 1]


@pytest.mark.parametrize("mode", ["scaled", "index", "features"])
@pytest.mark.parametrize("max_age", [1, 2, 100, 2**24])
def test_every_age_up_to_max_age_can_be_told_from_its_observation(mode, max_age):
    env = gym.make(BASE, observation_mode=mode, max_age=max_age).unwrapped
    ages = np.unique(
        np.clip([1, 2, 3, max_age // 3, max_age - 2, max_age - 1, max_age], 1, max_age)
    )
    batch = np.array([env.observation(age) for age in ages])
    assert env.task.observations.decode(batch)[0].tolist() == ages.tolist()


@pytest.mark.parametrize("scenario", ["paper", "highway", "long-horizon"])
def test_half_the_default_max_age_is_too_little_but_the_oracle_does_not_stall(scenario):
    enough = gym.make(BASE, scenario=scenario).unwrapped.max_age
    for max_age in (enough // 2, 1):
        oracle = Oracle(env := gym.make(BASE, scenario=scenario, max_age=max_age))
        with pytest.warns(UserWarning, match="max_age"):
            assert 1e-9 < score(env, through_predict(oracle)).gap < np.inf
        assert score(env, oracle).gap == 0


def test_frontier_actions_are_the_frontiers():
    env = gym.make(BASE, scenario="four-types", action_mode="frontier").unwrapped
    assert [env.bitmask(k) for k in range(env.action_space.n)] == [*frontier("four-types").actions]


def test_training_never_draws_a_held_out_fleet_and_stays_in_its_ranges():
    observations, _ = gym.make_vec(FLEETS, 20_000).reset(seed=0)
    drawn, held = observations[:, 1:], fleet_sets.held_out()
    assert not set(drawn[:, -1].tolist()) & set(held[:, -1].tolist())

    def inside(cues):
        means, beta = fleet_sets.parameters(cues)
        values = (*means.transpose(2, 0, 1), beta[:, None])
        ranges = zip(values, fleet_sets.RANGES.values(), strict=True)
        return np.all([((a <= v) & (v <= b)).all(axis=1) for v, (a, b) in ranges], axis=0)

    assert inside(drawn).all()
    assert inside(held).tolist() == [True] * 256 + [False] * 256


@pytest.mark.parametrize(
    "env_id, options, message",
    [
        (BASE, {"action_mode": "subsets"}, "did you mean 'subset'"),
        (BASE, {"reward_mode": "realized"}, "realised"),
        (BASE, {"scenaro": "paper"}, "did you mean 'scenario'"),
        (BASE, {"max_age": 2**24 + 1}, "limit 2..24"),
        (BASE, {"max_age": 0}, "max_age"),
        (BASE, {"beta": 0}, "beta"),
        (BASE, {"scenario": Scenario([VehicleType(0.5, 1, 1)] * 63, 0.1)}, "62 types.*binary"),
        (BASE, {"scenario": "bursts"}, REGIMES),
        (REGIMES, {"scenario": "paper"}, r"\[traffic\]"),
        (REPLAY, {"scenario": "bursts"}, "regimes"),
        (REPLAY, {"log": "absent.csv"}, "not a file"),
        (FLEETS, {"action_mode": "frontier"}, "does not apply"),
        (FLEETS, {"observation_mode": "index"}, "does not apply"),
        (FLEETS, {"scenario": "paper"}, "scenario"),
    ],
)
def test_bad_options_are_named(env_id, options, message):
    for make in (gym.make, gym.make_vec):
        with pytest.raises(ValueError, match=message):
            make(env_id, **options)


def test_the_largest_subset_space_works_without_a_table():
    env = gym.make(BASE, scenario=Scenario([VehicleType(1, 1, 1)] * 62, 0.1))
    assert play(env, [np.int64(2**62 - 1)], seed=0)[-1][-1]["responded"].all()


def test_every_public_name_can_be_loaded():
    for package in (enter_gym, enter_agents):
        assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__


def test_making_and_stepping_loads_nothing_heavy():
    program = (
        "import sys, gymnasium\n"
        "env = gymnasium.make('enter_gym:HDMapRecruit-v0'); env.reset(); env.step(1)\n"
        "print(*{'numba', 'scipy', 'pandas', 'torch', 'rich', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "\n"


def test_an_old_gymnasium_is_named(monkeypatch):
    monkeypatch.delattr(gym.vector, "AutoresetMode")
    with pytest.raises(ImportError, match=r"needs Gymnasium 1\.1\.1"):
        register()


@each_env
def test_each_class_is_exported_and_is_its_own_manual(env_id):
    kind = type(gym.make(env_id).unwrapped)
    assert getattr(enter_gym, kind.__name__) is kind
    for section in ("Description", "Action Space", "Observation Space", "Rewards", "Arguments"):
        assert f"## {section}" in kind.__doc__
    arguments = kind.__doc__.partition("## Arguments")[2]
    for name, parameter in inspect.signature(kind).parameters.items():
        assert parameter.default is not parameter.empty
        assert f"`{name}`" in arguments


def test_the_replay_takes_every_reading_option_with_its_default():
    parameters = inspect.signature(enter_gym.ReplayEnv).parameters
    assert {name: parameters[name].default for name in vars(Reading())} == vars(Reading())


def test_other_traffic_is_simulated_and_never_judged_by_the_scenario():
    class Halved(ScenarioTask):
        def arrivals(self, lanes):
            return Arrivals(self.problem, lanes, self.means() * [0.5, 1, 1])

    class Quiet(enter_gym.RecruitEnv):
        def __init__(self):
            self._set_up(Halved(Scenario.load("paper"), Modes()), None)

    with pytest.raises(ValueError, match="Halved has no exact judge"):
        score(Quiet(), lambda _: 3)
    run = enter_gym.simulate(Quiet(), lambda _: 3, 3000)
    full = score(gym.make(BASE), lambda _: 3).mean_cost
    assert (run.gap, run.mean_cost) == (None, pytest.approx(full / 2, rel=0.1))


@pytest.mark.parametrize(
    "base, factors, message",
    [
        (ModelledTask, [0.5, 1, 1], "not its scenario's regimes"),
        (ScenarioTask, [3, 1, 1], "arrival is no probability"),
        (ScenarioTask, [1, 1, 3], "changes a random cost"),
    ],
)
def test_traffic_that_would_be_played_otherwise_than_written_is_refused(base, factors, message):
    class Scaled(base):
        def arrivals(self, lanes):
            return Arrivals(self.problem, lanes, self.means() * factors)

    scenario = Scenario([VehicleType(0.5, Uniform(1, 3), 0.8)], 0.1)
    with pytest.raises(ValueError, match=message):
        Scaled(scenario, Modes()).arrivals(1)


def test_a_single_environment_moves_as_its_lanes_advance():
    class Alternating(Arrivals):
        def advance(self, rng):
            self.rows ^= 1

    scenario = Scenario.load("paper")
    arrivals = Alternating(scenario, 1, [scenario.means(0)] * 2)
    assert arrivals.path(None, 3).tolist() == [0, 1, 0, 1]


def test_the_native_vector_refuses_a_step_that_it_would_not_run():
    class Fee(enter_gym.RecruitEnv):
        def step(self, action):
            observation, reward, *rest = super().step(action)
            return observation, reward - 1, *rest

    class Fees(ScenarioVectorEnv):
        single = Fee

    with pytest.raises(ValueError, match=r"Fee has a step of its own.*sync"):
        Fees(2)
