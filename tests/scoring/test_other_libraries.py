"""Agents and wrappers of other libraries, as their users pass them. `make clients` has more."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import ARS, QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from enter_agents import Random
from enter_gym import Policy, evaluate, score, simulate
from enter_gym.envs.registration import BASE
from support.answers import assert_within
from support.loops import endless

FROM_32 = evaluate("paper", Policy([(1, 0), (32, 1)])).payoff


def masked():
    def allowed(env):
        return np.arange(4) == (env.unwrapped.age >= 32)

    return ActionMasker(endless(), allowed)


@pytest.mark.parametrize("deterministic", [True, False])
def test_action_masks_are_obeyed(deterministic):
    model = MaskablePPO("MlpPolicy", masked(), seed=0)
    assert score(masked(), model, deterministic).payoff == pytest.approx(FROM_32, rel=1e-9)
    assert_within(FROM_32, simulate(masked(), model, 2500, 0, deterministic).interval)
    with pytest.raises(ValueError, match="action masks"):
        score(endless(), model)


@pytest.mark.parametrize(
    "algorithm, settings", [(PPO, {"n_steps": 64}), (DQN, {"buffer_size": 99})], ids=["PPO", "DQN"]
)
@pytest.mark.parametrize("normalised", [True, False])
def test_a_loaded_model_remembers_vecnormalize(algorithm, settings, normalised):
    envs = VecNormalize(make_vec_env(BASE, seed=0), norm_obs=normalised)
    model = algorithm("MlpPolicy", envs, seed=0, **settings).learn(64)
    model.save("model")
    if normalised:
        with pytest.raises(ValueError, match="trained under VecNormalize"):
            score(endless(), algorithm.load("model"))
    else:
        assert score(endless(), algorithm.load("model")) == score(endless(), model)


def test_a_model_is_refused_where_max_age_has_moved():
    model = PPO("MlpPolicy", endless(), seed=0)
    with pytest.raises(ValueError, match="max_age = 128, but the environment has 32"):
        score(endless(beta=0.001), model)
    same = endless(beta=0.001, max_age=128)
    assert score(same, model) == score(same, lambda o: model.predict(o, deterministic=True)[0])


def test_qrdqn_is_epsilon_greedy():
    model = QRDQN("MlpPolicy", endless(), seed=0, buffer_size=9)
    model.exploration_rate = 1.0
    uniform = score(endless(), Random(endless())).payoff
    assert score(endless(), model, deterministic=False).payoff == pytest.approx(uniform)


def test_a_model_without_probabilities_is_told_so():
    model = ARS("MlpPolicy", endless(), seed=0)
    assert score(endless(), model) == score(
        endless(), lambda o: model.predict(o, None, None, True)[0]
    )
    with pytest.raises(ValueError, match="gives no distribution"):
        score(endless(), model, deterministic=False)


def test_a_recurrent_model_is_refused():
    with pytest.raises(ValueError, match=r"has memory.*simulate"):
        score(
            endless(),
            RecurrentPPO("MlpLstmPolicy", endless(), policy_kwargs={"lstm_hidden_size": 4}),
        )


def values():
    """A network whose best action changes at age 32."""
    layer = nn.Linear(1, 4)
    layer.weight.data = torch.tensor([[0.0], [128], [0], [0]])
    layer.bias.data = torch.tensor([0, -31.5, -1, -1])
    return layer


class Returns(nn.Module):
    def __init__(self, form):
        super().__init__()
        self.values, self.form = values(), form

    def forward(self, observations):
        return self.form(self.values(observations))


@pytest.mark.parametrize(
    "module",
    [
        values(),
        nn.Sequential(values(), nn.Dropout(0.5), nn.Softmax(-1)),
        Returns(lambda q: q.argmax(-1)),
        Returns(lambda q: (q, None)),
        Returns(lambda q: torch.distributions.Categorical(logits=q)),
    ],
    ids=["values", "dropout", "actions", "with a state", "a distribution"],
)
def test_a_torch_module(module):
    assert score(endless(), module).payoff == pytest.approx(FROM_32, rel=1e-12)
    assert module.training


def test_a_module_that_cannot_be_understood_gets_a_line_that_works():
    agent = nn.Module()
    agent.actor = values()
    with pytest.raises(ValueError, match="such as: lambda") as caught:
        score(endless(), agent)
    line = eval(str(caught.value).partition("such as: ")[2], {"torch": torch, "agent": agent})
    assert score(endless(), line).payoff == pytest.approx(FROM_32, rel=1e-12)


@pytest.mark.skipif(not hasattr(wrappers, "ArrayConversion"), reason="Gymnasium 1.2 added it")
def test_wrappers_that_convert_arrays():
    network = values()
    for env in (wrappers.NumpyToTorch(endless()), wrappers.ArrayConversion(endless(), np, torch)):
        result = score(env, lambda seen: network(seen).argmax())
        assert result.payoff == pytest.approx(FROM_32, rel=1e-12)


def test_a_users_own_id_in_other_processes(monkeypatch):
    spec = gym.envs.registration.EnvSpec("Mine-v0", "enter_gym.envs.worlds.steady:Env")
    monkeypatch.setitem(gym.registry, spec.id, spec)
    envs = gym.make_vec(spec.id, 2, "async")
    result = score(envs, lambda seen: int(seen[0] >= 0.25))
    envs.close()
    assert result.payoff == pytest.approx(FROM_32, rel=1e-12)
