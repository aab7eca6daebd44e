"""Action masks are obeyed or refused, wherever they are kept."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import VecEnvWrapper

from enter_agents import SB3VecEnv
from enter_gym import score, simulate
from enter_gym.envs.registration import BASE
from support.answers import assert_within
from support.loops import advice, endless, pasted, renewal_payoff, seen
from support.sb3 import vec_env

VALUES = np.array([1.0, *[0.0] * 10, 0.5, *[0.0] * 4])  # for waiting, and then for action 11
OBEDIENT = renewal_payoff("four-types", lambda age: 11 * (age > 3), 16)


def allowed(age):
    return np.arange(16) == 0 if age <= 3 else np.arange(16) > 0


def masker(env):
    return ActionMasker(env, lambda env: allowed(env.unwrapped.age))


class InInfo(gym.Wrapper):
    def reset(self, **options):
        observation, info = self.env.reset(**options)
        return observation, {**info, "action_mask": allowed(info["age"])}

    def step(self, action):
        *rest, info = self.env.step(action)
        return *rest, {**info, "action_mask": allowed(info["age"])}


class VecMasks(VecEnvWrapper):
    def reset(self):
        self.last = self.venv.reset()
        return self.last

    def step_wait(self):
        self.last, *rest = self.venv.step_wait()
        return self.last, *rest

    def has_attr(self, name):
        return name == "action_masks" or self.venv.has_attr(name)

    def env_method(self, name, *arguments, **keywords):
        if name == "action_masks":
            return [allowed(round(each[0] * 16)) for each in self.last]
        return self.venv.env_method(name, *arguments, **keywords)


def trained(envs):
    """A model, and its payoff when it obeys the masks."""
    model = MaskablePPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(64)

    def act(age):
        return model.predict(seen(age, 16), action_masks=allowed(age), deterministic=True)[0]

    return model, renewal_payoff("four-types", act, 16)


def test_masks_on_a_vectors_wrapper():
    envs = VecMasks(SB3VecEnv(gym.make_vec(BASE, 4, scenario="four-types")))
    model, right = trained(envs)
    assert score(envs, model).payoff == pytest.approx(right)
    assert_within(right, simulate(envs, model, 6000).interval)


@pytest.mark.parametrize("wrap", [masker, InInfo])
def test_a_table_obeys_them(wrap):
    env = wrap(endless(scenario="four-types", observation_mode="index"))
    result = score(env, np.tile(VALUES, (16, 1)))
    assert (result.payoff, "action masks obeyed" in result.how) == (pytest.approx(OBEDIENT), True)
    assert_within(OBEDIENT, simulate(env, np.tile(VALUES, (16, 1)), 3000).interval)


@pytest.mark.parametrize("wrap", [masker, InInfo])
def test_a_module_that_would_break_them_gets_a_line_for_each_reading(wrap):
    env, agent = wrap(endless(scenario="four-types")), torch.nn.Linear(1, 16)
    agent.weight.data, agent.bias.data = torch.zeros(16, 1), torch.tensor(VALUES).float()
    obeying, ignoring = advice(lambda: score(env, agent))
    assert pasted(obeying, env, agent).payoff == pytest.approx(OBEDIENT)
    ignored = pasted(ignoring, env, agent)
    assert (ignored.stalls_from, "masks not given" in ignored.how) == (1, True)


@pytest.mark.parametrize("entry_point", [score, simulate])
@pytest.mark.parametrize("case", ["attached", "in another process", "loaded"])
def test_a_maskable_model_is_refused_without_them(case, entry_point):
    with vec_env(wrapper=masker, remote=case == "in another process") as envs:
        model, right = trained(envs)
        if case == "loaded":
            model.save("model")
            model = MaskablePPO.load("model")
        bare = endless(scenario="four-types")
        (line,) = advice(lambda: entry_point(bare, model))
        assert "no action masks" in pasted(line, bare, model).how
        assert score(masker(bare), model).payoff == pytest.approx(right)
