"""An agent has one reading, or is refused with lines of advice that work as they stand."""

import random
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
import torch
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from torch import nn
from torch.distributions import Categorical

from enter_agents import Averaged, Oracle, ZeroWait
from enter_gym import score, simulate
from enter_gym.envs.registration import BASE, REGIMES
from support.answers import assert_within
from support.loops import advice, endless, pasted, renewal_payoff, seen

AFTER_32 = renewal_payoff("paper", lambda age: int(age > 32), 128)


def threshold(observation):
    return int(observation[0] > 0.25)


def linear(bias=-0.25, slope=1.0):
    """Values that prefer action 1 from the observation `-bias / slope` on."""
    layer = nn.Linear(1, 4)
    layer.weight.data = torch.tensor([[0.0], [slope], [0.0], [0.0]])
    layer.bias.data = torch.tensor([0.0, bias, -9.0, -9.0])
    return layer


class Batched:
    def predict(self, o, state=None, episode_start=None, deterministic=True):
        return (o[:, 0] > 0.25).astype(int), None


class Required:
    def predict(self, o, state, episode_start, deterministic):
        return (o[..., 0] > 0.25).astype(int), None


class WithLogProbability:
    def predict(self, o):
        return threshold(o), -0.1


class EpsilonGreedy:
    def select_action(self, o, epsilon=0.3):
        return 3 if random.random() < epsilon else threshold(o)


class Values(nn.Module):
    def __init__(self, *arguments):
        super().__init__()
        self.values = linear(*arguments)

    def forward(self, x):
        return self.values(x)


class Agreeing(Values):
    def act(self, o):
        return self(torch.as_tensor(o)).argmax().item()


class Preparing(Values):
    def act(self, o):
        return self(torch.as_tensor(o).sqrt()).argmax().item()


class Actor(Values):
    def forward(self, x):
        return Categorical(logits=self.values(x))


def tree():
    observations = np.array([seen(age) for age in range(1, 129)])
    return DecisionTreeClassifier().fit(observations, list(map(threshold, observations)))


def pipeline():
    return make_pipeline(tree())


def reads_info():
    return lambda o, info: int(info["age"] > 32)


@pytest.mark.parametrize(
    "make",
    [
        Batched,
        Required,
        WithLogProbability,
        EpsilonGreedy,
        Values,
        Agreeing,
        tree,
        pipeline,
        reads_info,
    ],
)
@pytest.mark.filterwarnings("ignore:.*left unused")
def test_an_ordinary_agent_needs_no_glue(make):
    assert score(endless(), make()).payoff == pytest.approx(AFTER_32, rel=1e-12)
    runs = [simulate(endless(), agent, 3000).payoff for agent in (make(), threshold)]
    assert runs[0] == runs[1]


ROWS = np.eye(4)[(np.arange(128) >= 32) * 1]


@pytest.mark.parametrize(
    "table",
    [
        ROWS.argmax(axis=1),
        dict(enumerate(ROWS)),
        {(s, a): ROWS[s, a] for s in range(128) for a in range(4)},
        defaultdict(lambda: ROWS[-1], enumerate(ROWS[:40])),
        torch.as_tensor(ROWS),
    ],
    ids=["actions", "rows", "pairs", "defaults", "tensor"],
)
def test_a_table_in_any_shape(table):
    size = len(table)
    assert score(endless(observation_mode="index"), table).payoff == pytest.approx(AFTER_32)
    assert len(table) == size


@pytest.mark.parametrize("entry_point", [score, simulate])
@pytest.mark.filterwarnings("ignore:.*left unused")
def test_act_beside_a_forward_that_differs_gets_a_line_for_each(entry_point):
    env, agent = endless(), Preparing(-0.5)
    lines = advice(lambda: entry_point(env, agent))
    assert lines == [f"{entry_point.__name__}(env, agent.{name})" for name in ("forward", "act")]
    for line, start in zip(lines, (64, 32), strict=True):
        meant = pasted(
            f"{entry_point.__name__}(env, agent)", env, lambda o, s=start: int(o[0] > s / 128)
        )
        assert pasted(line, env, agent).payoff == pytest.approx(meant.payoff)


def test_a_distribution_is_drawn_from_or_played_by_its_mode():
    actor = Actor(-4.0, 8.0)
    laws = actor(torch.tensor(np.array([seen(age) for age in range(1, 129)]))).probs.detach()
    right = renewal_payoff("paper", lambda age: laws[age - 1].double().numpy(), 128)
    assert score(endless(), actor, deterministic=False).payoff == pytest.approx(right, rel=1e-4)
    assert_within(right, simulate(endless(), actor, 8000, deterministic=False).interval)
    greedy = score(endless(), actor)
    assert greedy.payoff == pytest.approx(renewal_payoff("paper", lambda age: int(age > 64), 128))
    assert greedy.how.startswith("the mode of the module's forward()")


def test_numbers_are_not_taken_for_logits_unasked():
    agent = nn.Sequential(linear(-4.0, 8.0), nn.Softmax(-1))
    as_probabilities, as_logits = advice(lambda: score(endless(), agent, deterministic=False))
    right = score(endless(), Actor(-4.0, 8.0), deterministic=False).payoff
    assert pasted(as_probabilities, endless(), agent).payoff == pytest.approx(right, rel=1e-4)
    assert pasted(as_logits, endless(), agent).payoff < right


def test_a_function_that_gives_values_is_told_how_to_choose():
    def agent(o):
        return np.array([0.25, o[0], -1, -1])

    (line,) = advice(lambda: score(endless(), agent))
    assert pasted(line, endless(), agent).payoff == pytest.approx(AFTER_32)


def test_the_line_for_flags_gives_flags():
    env = endless(action_mode="binary")
    agent = nn.Sequential(nn.Linear(1, 2), nn.Sigmoid())
    agent[0].weight.data, agent[0].bias.data = torch.tensor([[1.0], [0]]), torch.tensor([-0.25, -1])
    with pytest.raises(ValueError, match="such as: ") as refusal:
        score(env, agent)
    function = str(refusal.value).partition("such as: ")[2]
    assert pasted(f"score(env, {function})", env, agent).payoff == pytest.approx(AFTER_32)


def test_an_agent_that_keeps_wrappers_is_not_scored_without_them():
    class Rescaled:
        env = gym.wrappers.RescaleObservation(endless(), np.float32(-1), np.float32(1))

        def act(self, o):
            return int(o[0] > -0.5)

    for agent in (Rescaled(), Rescaled().act):
        assert score(Rescaled.env, agent).payoff == pytest.approx(AFTER_32)
        (line,) = advice(lambda agent=agent: score(endless(), agent))
        assert pasted(line, endless(), agent).payoff == score(endless(), lambda _: 1).payoff


@pytest.mark.parametrize("seed", range(10))
def test_rare_exploration_is_found(seed):
    rng = random.Random(seed)
    with pytest.raises(ValueError, match="uses chance"):
        score(endless(), lambda o: rng.randrange(4) if rng.random() < 0.001 else threshold(o))


def test_an_agent_may_read_the_age_of_a_native_vector():
    envs = gym.make_vec(BASE, 4)
    envs.reset(seed=0)
    assert score(envs, lambda _: int(envs.unwrapped.age[0] > 32)).payoff == pytest.approx(AFTER_32)
    assert envs.unwrapped.age.tolist() == [1] * 4


@pytest.mark.parametrize("kind", [ZeroWait, Averaged])
def test_a_baseline_that_ignores_the_regime_needs_not_see_it(kind):
    bare = gym.make(REGIMES)
    hidden = gym.wrappers.TransformObservation(bare, lambda o: o[:1], gym.spaces.Box(0, 1, (1,)))
    assert score(hidden, kind(hidden)) == score(bare, kind(bare))


def test_a_result_says_what_was_played():
    env = gym.wrappers.RescaleObservation(gym.make(BASE), np.float32(-1), np.float32(1))
    how = (
        "greedy over the module's forward(); through RescaleObservation; no action masks; "
        "time limit ignored"
    )
    assert score(env, Values()).how == how
    assert simulate(env, Values(2.0), 3000).how == how


@pytest.mark.parametrize("options", [{}, {"id": REGIMES}, {"id": "HDMapRecruitSites-v0"}], ids=str)
def test_the_peak_age_is_the_mean_age_at_an_update(options):
    env = gym.make(**{"id": BASE, **options}, max_episode_steps=-1)
    agent, updates, ages = Oracle(env), 0, 0
    observation, info = env.reset(seed=0)
    for _ in range(20_000):
        before = np.array(info["age"])
        observation, *_, info = env.step(agent.predict(observation)[0])
        updates, ages = updates + info["updated"], ages + before * info["updated"]
    peaks = ages / updates
    assert score(env, agent).peak_age == pytest.approx(np.mean(peaks), rel=0.05)
    assert simulate(env, agent, 20_000).peak_age == pytest.approx(np.mean(peaks), rel=0.05)


class OverAxisZero(Values):
    def forward(self, x):
        return self.values(x).softmax(dim=0)


def test_a_softmax_that_expects_no_batch():
    assert score(endless(), OverAxisZero()).payoff == pytest.approx(AFTER_32)
    module = OverAxisZero()

    def agent(x):
        return module(x)

    (line,) = advice(lambda: score(endless(), agent))
    assert pasted(line, endless(), agent).payoff == pytest.approx(AFTER_32)


def test_a_tensor_that_may_be_a_batch_or_not_is_two_readings():
    layer = linear()

    def agent(x):
        return layer(x)[0].argmax()

    alone, batched = advice(lambda: score(endless(), agent))
    assert pasted(alone, endless(), agent).stalls_from == 1
    assert pasted(batched, endless(), agent).payoff == pytest.approx(AFTER_32)


def test_functions_that_want_a_batch_of_one():
    layer = linear()
    assert score(endless(), lambda x: layer(x).max(1).indices.view(1, 1)).payoff == pytest.approx(
        AFTER_32
    )

    def agent(batch):
        return int(batch[0, 0] > 0.25)

    (line,) = advice(lambda: score(endless(), agent))
    assert pasted(line, endless(), agent).payoff == pytest.approx(AFTER_32)


def test_a_function_that_gives_probabilities():
    def agent(o):
        return 0.9 * np.eye(4)[threshold(o)] + 0.025

    right = renewal_payoff("paper", lambda age: agent(seen(age)), 128)
    assert score(endless(), agent, deterministic=False).payoff == pytest.approx(right)
    assert_within(right, simulate(endless(), agent, 10_000, deterministic=False).interval)


@pytest.mark.filterwarnings("ignore:.*left unused")
def test_asking_for_draws_is_never_ignored_in_silence():
    class Offline:
        def predict(self, o):
            return threshold(o)

        def sample_action(self, o):
            return random.randrange(4)

    lines = advice(lambda: simulate(endless(), Offline(), 900, deterministic=False))
    assert lines[0] == "simulate(env, agent.predict)"
    assert pasted(lines[1], endless(), Offline()).gap > 1
    assert score(endless(), Offline()).payoff == pytest.approx(AFTER_32)
    with pytest.warns(UserWarning, match="deterministic=False changes nothing"):
        simulate(endless(), lambda _: 3, 3000, deterministic=False)


@pytest.mark.parametrize("entry_point", [score, simulate])
@pytest.mark.filterwarnings("ignore:.*left unused")
def test_an_epsilon_that_means_the_opposite_is_not_set_to_zero(entry_point):
    class Greedy:
        def choose_action(self, o, epsilon=1.0):
            return threshold(o) if random.random() < epsilon else random.randrange(4)

    (line,) = advice(lambda: entry_point(endless(), Greedy()))
    assert pasted(line, endless(), Greedy()).gap < 0.01


def test_a_module_on_a_one_hot_code_or_in_a_dictionary():
    env = gym.wrappers.FlattenObservation(endless(observation_mode="index"))
    layer = nn.Linear(128, 4, bias=False)
    layer.weight.data = torch.tensor(ROWS.T, dtype=torch.float32)
    assert score(env, layer).payoff == pytest.approx(AFTER_32)

    class Keyed(Values):
        def forward(self, x):
            return self.values(x["age"])

    space = gym.spaces.Dict(age=endless().observation_space)
    env = gym.wrappers.TransformObservation(endless(), lambda o: {"age": o}, space)
    assert score(env, Keyed()).payoff == pytest.approx(AFTER_32)
