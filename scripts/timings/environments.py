"""The environments against Gymnasium's simplest, with action checks and the full `info` on."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import gymnasium as gym
import numpy as np

import enter_agents
import enter_gym
from enter_gym.envs.registration import BASE, FLEETS, REGIMES
from timings.clock import Row, best_times, duration, in_new_process, timed, within

LANES = 4096

# Many short rounds, so that each job meets a quiet moment. A round holds a whole episode.
_SINGLE_STEPS, _VECTOR_STEPS = 2000, 1001


def rows() -> Iterator[Row]:
    peers = ("CartPole-v1", "FrozenLake-v1")
    ours, *theirs = best_times(*map(_single, (BASE, *peers)), rounds=200)
    for peer, seconds in zip(peers, theirs, strict=True):
        yield _rates("one environment", _SINGLE_STEPS, ours, peer, seconds, 2)
    base, pole, *others = best_times(*map(_vector, (BASE, peers[0], REGIMES, FLEETS)), rounds=30)
    steps = LANES * _VECTOR_STEPS
    yield _rates("4,096 native environments", steps, base, peers[0], pole, 3)
    for env_id, seconds in zip((REGIMES, FLEETS), others, strict=True):
        yield _rates(f"4,096 of {env_id}", steps, seconds, BASE, base, 0.5)
    yield _share_of_training()
    added = min(in_new_process("import enter_gym", "import gymnasium")[0] for _ in range(9))
    yield Row("`import enter_gym` after Gymnasium", duration(added), "", "", "50 ms", added < 0.05)
    make = f"gymnasium.make('{BASE}', scenario='many-types').reset()"
    yield within(
        "making one with 24 types", in_new_process(make, "import gymnasium, enter_gym"), 1, 100
    )
    network = enter_agents.train("ppo", env_id=FLEETS, steps=20_000, progress=False)
    first = timed(partial(enter_gym.score, network.env, network))
    what = "scoring a network on the 512 held-out fleets, first call"
    yield Row(what, duration(first), "", "", "1 s", first <= 1)


def _rates(what: str, steps: int, ours: float, peer: str, theirs: float, target: float) -> Row:
    mine, other = (f"{steps / seconds / 1e6:.3g}M steps/s" for seconds in (ours, theirs))
    ratio = theirs / ours
    return Row(what, mine, f"{peer}: {other}", f"{ratio:.3g} times", f"{target:g}", ratio >= target)


def _single(env_id: str) -> Callable[[], None]:
    env: Any = gym.make(env_id)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=_SINGLE_STEPS).tolist()
    env.reset(seed=0)

    def play() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return play


def _vector(env_id: str) -> Callable[[], None]:
    env: Any = gym.make_vec(env_id, LANES, vectorization_mode="vector_entry_point")
    batches = np.random.default_rng(0).integers(env.single_action_space.n, size=(16, LANES))
    env.reset(seed=0)

    def play() -> None:
        for step in range(_VECTOR_STEPS):
            env.step(batches[step % len(batches)])

    return play


def _share_of_training() -> Row:
    """Stepping counts the SB3 adapter, its `info` dictionaries and its resets too."""
    step, stepping = enter_agents.SB3VecEnv.step_wait, []

    def timed_step(env: Any) -> Any:
        start = time.perf_counter()
        result = step(env)
        stepping.append(time.perf_counter() - start)
        return result

    train = partial(enter_agents.train, "ppo", "paper", progress=False)
    train(steps=1000)  # loads torch and the compiled step
    with mock.patch.object(enter_agents.SB3VecEnv, "step_wait", timed_step):
        total = timed(train)
    share, beside = sum(stepping) / total, f"all of training: {duration(total)}"
    what = "stepping, in a whole run of `ppo`"
    return Row(what, duration(sum(stepping)), beside, f"{share:.1%}", "10%", share < 0.1)
