"""The JAX form: its step against gymnax's CartPole, and rejax's PPO against Stable-Baselines3's."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import gymnasium as gym
import gymnax
import jax
import rejax
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from enter_agents import SB3VecEnv
from enter_gym import functional, score
from enter_gym.display.wording import percent
from enter_gym.envs.registration import BASE
from timings.clock import Row, alone, best_times, duration, rates, timed
from timings.environments import LANES

SLOTS, SEEDS = 200, 5

# Both libraries get these.
_OPTIONS: dict[str, Any] = {"scenario": "four-types", "observation_mode": "features"}
_ENVS, _ROLLOUT, _MINIBATCHES, _EPOCHS, _LAYERS = 64, 64, 4, 4, (64, 64)
_RATE, _DISCOUNT, _LAMBDA, _ENTROPY = 2e-3, 0.97, 0.8, 0.01
_STEPS = 120 * _ENVS * _ROLLOUT

_Step = Callable[..., tuple[object, ...]]


def rows() -> Iterator[Row]:
    """Time the steps, and then whole training runs."""
    pole, pole_params = gymnax.make("CartPole-v1")
    adapter, params = functional.make("paper")
    hidden = functional.make_params("glare", hidden=True)
    forms: dict[str, tuple[_Step, _Step, object, int]] = {
        "gymnax's CartPole": (pole.reset, pole.step, pole_params, 2),
        "`functional.step`": (functional.reset, functional.step, params, 4),
        "`functional.step` on `glare`, hidden": (functional.reset, functional.step, hidden, 4),
        "the gymnax form, with its resets": (adapter.reset, adapter.step, params, 4),
    }
    compiled = {name: _rollout(*form) for name, form in forms.items()}
    (peer, theirs), *ours = zip(
        forms, best_times(*(job for job, _ in compiled.values()), rounds=30), strict=True
    )
    for name, seconds in ours:
        yield rates(f"{LANES:,} of {name}", LANES * SLOTS, seconds, peer, theirs)
    compiling = compiled[ours[0][0]][1], f"{peer}: {duration(compiled[peer][1])}"
    yield Row("compiling that loop of `functional.step`", duration(compiling[0]), compiling[1], "")
    yield from _training()


def _rollout(
    reset: _Step, step: _Step, params: object, actions: int
) -> tuple[Callable[[], object], float]:
    """A job of `SLOTS` steps in every lane, and the seconds that compiling it took.

    Keys and actions are drawn beforehand. Every result is carried on, so none is optimised away.
    """
    first, later, chosen = jax.random.split(jax.random.key(0), 3)
    keys = jax.random.split(later, (SLOTS, LANES))
    played = jax.random.randint(chosen, (SLOTS, LANES), 0, actions)
    state = jax.vmap(reset, (0, None))(jax.random.split(first, LANES), params)[1]
    stepped = jax.vmap(step, (0, 0, 0, None))

    def run(keys: jax.Array, played: jax.Array, params: object) -> object:
        def one(last: tuple[object, ...], given: tuple[jax.Array, ...]) -> tuple[Any, None]:
            return stepped(given[0], last[1], given[1], params), None

        return jax.lax.scan(one, stepped(keys[0], state, played[0], params), (keys, played))[0]

    start = time.perf_counter()
    program = jax.jit(run).lower(keys, played, params).compile()
    seconds = time.perf_counter() - start
    return lambda: jax.block_until_ready(program(keys, played, params)), seconds  # type: ignore[no-untyped-call]


def _training() -> Iterator[Row]:
    twin, ppo = gym.make(BASE, **_OPTIONS), _rejax_ppo()
    lowered = jax.jit(ppo.train).lower(jax.random.key(0))
    compiling = timed(lowered.compile)
    train = lowered.compile()

    @jax.jit
    def greedy(weights: object, seen: jax.Array) -> object:
        return ppo.actor.apply(weights, seen[None], method="_action_dist").mode()[0]

    def in_jax(seed: int) -> object:
        trained, _ = jax.block_until_ready(train(jax.random.key(seed)))  # type: ignore[no-untyped-call]
        return partial(greedy, trained.actor_ts.params)

    results: dict[Callable[[int], object], list[tuple[float, float]]] = {in_jax: [], _in_sb3: []}
    for seed in range(SEEDS):
        for learn, runs in results.items():
            start = time.process_time()
            agent = learn(seed)
            runs.append((time.process_time() - start, score(twin, agent).gap))
    (ours, our_gaps), (theirs, their_gaps) = (zip(*runs, strict=True) for runs in results.values())
    mine, other = (f"{_STEPS / min(seconds) / 1e3:.0f}k steps/s" for seconds in (ours, theirs))
    result = f"{min(theirs) / min(ours):.3g} times as fast"
    yield Row("rejax's PPO, per processor-second", mine, f"SB3's: {other}", result)
    mine, other = (f"{percent(median(g))} ({percent(max(g))})" for g in (our_gaps, their_gaps))
    yield Row("its median gap, and the worst", mine, f"SB3's: {other}", "")
    yield alone("compiling its training", compiling)


def _rejax_ppo() -> Any:
    env, params = functional.make(api="legacy", **_OPTIONS)
    return rejax.PPO.create(
        env=env,
        env_params=params,
        agent_kwargs={"activation": "tanh", "hidden_layer_sizes": _LAYERS},
        total_timesteps=_STEPS,
        eval_freq=_STEPS,
        num_envs=_ENVS,
        num_steps=_ROLLOUT,
        num_minibatches=_MINIBATCHES,
        num_epochs=_EPOCHS,
        learning_rate=_RATE,
        gamma=_DISCOUNT,
        gae_lambda=_LAMBDA,
        ent_coef=_ENTROPY,
        normalize_rewards=True,
    ).replace(eval_callback=lambda *_: 0)


def _in_sb3(seed: int) -> object:
    torch.set_num_threads(1)
    native = SB3VecEnv(gym.make_vec(BASE, _ENVS, max_episode_steps=-1, **_OPTIONS))
    return (
        PPO(
            "MlpPolicy",
            VecNormalize(native, norm_obs=False, clip_reward=float("inf")),
            learning_rate=_RATE,
            n_steps=_ROLLOUT,
            batch_size=_ENVS * _ROLLOUT // _MINIBATCHES,
            n_epochs=_EPOCHS,
            gamma=_DISCOUNT,
            gae_lambda=_LAMBDA,
            ent_coef=_ENTROPY,
            policy_kwargs={"net_arch": list(_LAYERS)},
            seed=seed,
        )
        .learn(_STEPS)
        .policy
    )
