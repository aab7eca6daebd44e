"""Record the oracle as a Minari data set, in Minari's folder or MINARI_DATASETS_PATH."""

import gymnasium as gym
import minari

from enter_agents import Oracle

env = minari.DataCollector(gym.make("enter_gym:HDMapRecruit-v0"), record_infos=True)
oracle = Oracle(env)
for seed in range(3):
    observation, _ = env.reset(seed=seed)
    truncated = False
    while not truncated:
        action, _ = oracle.predict(observation)
        observation, _, _, truncated, _ = env.step(action)

dataset = env.create_dataset(
    "enter-gym/oracle-v0", algorithm_name="oracle", description="The optimal policy on paper."
)
print(f"recorded {dataset.total_steps} steps")
