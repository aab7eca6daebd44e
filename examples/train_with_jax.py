"""Train rejax's PPO on four seeds at once, and score each exactly. It needs rejax."""

import gymnasium as gym
import jax
from rejax import PPO

import enter_gym
from enter_gym import functional

options = {"scenario": "four-types", "observation_mode": "features"}
env, params = functional.make(api="legacy", **options)
ppo = PPO.create(
    env=env,
    env_params=params,
    total_timesteps=500_000,
    eval_freq=500_000,
    num_envs=64,
    num_steps=64,
    num_minibatches=4,
    num_epochs=4,
    learning_rate=2e-3,
    gamma=0.97,
    gae_lambda=0.8,
    normalize_rewards=True,
).replace(eval_callback=lambda *_: 0)  # its noisy evaluation is not needed
trained, _ = jax.jit(jax.vmap(ppo.train))(jax.random.split(jax.random.key(0), 4))


@jax.jit
def greedy(weights, observation):
    return ppo.actor.apply(weights, observation[None], method="_action_dist").mode()[0]


twin = gym.make("HDMapRecruit-v0", **options)
for seed in range(4):
    weights = jax.tree.map(lambda leaf, k=seed: leaf[k], trained.actor_ts.params)
    result = enter_gym.score(twin, jax.tree_util.Partial(greedy, weights))
    print(f"seed {seed}: gap {result.gap:.2%}")
