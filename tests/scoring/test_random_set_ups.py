"""Agents of every shape, under wrappers, masks and vectors, through both entry points.

Each set-up is refused with a `ValueError`, or gives what a plain `env.step` loop earns.
"""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from enter_gym import score, simulate
from support.loops import endless, renewal_payoff

pytestmark = pytest.mark.filterwarnings("ignore:the run holds too few cycles")

SLOTS = 600


def shapes(values):
    """Each shape of agent, with the play that its author means, given an observation and a mask."""

    def row(o):
        return values[min(int(float(np.ravel(o)[0]) * 16), 15)]

    def greedy(o, mask=None):
        return int(np.where(True if mask is None else mask, row(o), -np.inf).argmax())

    def blind(o, mask):
        return greedy(o)

    class Forward(torch.nn.Module):
        def forward(self, x):
            return torch.as_tensor(np.array([row(each) for each in x.numpy()]))

    class Law(Forward):
        def forward(self, x):
            return torch.distributions.Categorical(logits=super().forward(x))

    class Prepared(Forward):
        def act(self, o):
            return greedy(np.sqrt(o))

    class Acts:
        def get_action(self, o, action_mask=None, explore=True):
            return 0 if explore else greedy(o, action_mask)

    class Batches:
        def predict(self, o, state=None, episode_start=None, deterministic=False):
            return np.array([greedy(each) for each in o[:, :1]]), None

    return [
        (lambda o: greedy(o), blind),
        (lambda o: (greedy(o), -0.5), blind),
        (greedy, greedy),
        (Forward(), greedy),
        (Law(), greedy),
        (Prepared(), lambda o, mask: greedy(np.sqrt(o))),
        (Acts(), greedy),
        (Batches(), blind),
    ]


class MaskInInfo(gym.Wrapper):
    def __init__(self, env, allowed):
        super().__init__(env)
        self.allowed = allowed

    def reset(self, **options):
        observation, info = self.env.reset(**options)
        return observation, {**info, "action_mask": self.allowed(self)}

    def step(self, action):
        *rest, info = self.env.step(action)
        return *rest, {**info, "action_mask": self.allowed(self)}


def set_up(seed):
    """A maker of single environments, the mask of one, the scored environment, and an agent."""
    rng = np.random.default_rng(seed)
    order, masks = [0, *rng.permutation(15) + 1], rng.random((16, 16)) < 0.7
    masks[:, 15], values = True, rng.normal(size=(16, 16))
    values[4:, 0] = -9  # so that no agent stalls
    layers = [
        lambda env: wrappers.TransformAction(env, order.__getitem__, None),
        lambda env: wrappers.TransformObservation(env, np.sqrt, None),
        lambda env: wrappers.TransformReward(env, lambda reward: reward),
        lambda env: wrappers.DelayObservation(env, 1),
    ]
    chosen = [layer for layer in layers if rng.random() < 0.3]
    masker = [None, ActionMasker, MaskInInfo][rng.integers(3)]

    def mask(env):
        return masks[min(env.unwrapped.age, 16) - 1] if masker else None

    def make():
        env = endless(scenario="four-types")
        for layer in chosen:
            env = layer(env)
        return masker(env, mask) if masker else env

    vectors = [
        make,
        lambda: gym.vector.SyncVectorEnv([make] * 3),
        lambda: VecMonitor(DummyVecEnv([make] * 2)),
    ]
    return make, mask, vectors[rng.integers(3)](), *shapes(values)[seed % 8]


def loop(env, mask, meant):
    """The mean reward of `SLOTS` slots from seed 0."""
    observation, total = env.reset(seed=0)[0], 0
    for _ in range(SLOTS):
        observation, reward, *_ = env.step(meant(observation, mask(env)))
        total += reward
    return total / SLOTS


def exactly(env, mask, meant):
    """The payoff, from the bitmask that one plain step sends to the core at each age."""
    decode, sent = env.unwrapped._decode, []
    env.unwrapped._decode = lambda action: sent.append(int(action)) or decode(action)
    for age in range(1, 17):
        env.step(meant(env.reset(options={"age": age})[0], mask(env)))
    return renewal_payoff("four-types", lambda age: sent[age - 1], 16)


@pytest.mark.parametrize("first", range(0, 64, 16))
@pytest.mark.filterwarnings("ignore:.*left unused")
def test_a_set_up_is_right_or_refused(first):
    answered = 0
    for seed in range(first, first + 16):
        make, mask, env, agent, meant = set_up(seed)
        for entry_point, judge in ((score, exactly), (lambda *both: simulate(*both, SLOTS), loop)):
            try:
                payoff = entry_point(env, agent).payoff
            except ValueError:
                continue
            assert payoff == pytest.approx(judge(make(), mask, meant), rel=1e-9), seed
            answered += 1
    assert answered >= 12
