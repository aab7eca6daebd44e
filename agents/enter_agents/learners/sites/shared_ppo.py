"""`ppo` for many sites: Stable-Baselines3's PPO, with one network that every site shares.

To PPO each site is an environment of its own, whose episode ends with an update, and whose reward
is its own loss less its own average. A price on its payments stands for the other sites, and rises
while the requests pass the budget. With an entropy bonus, a flag's logit grows with its advantage
at that price. So the trained agent bids by the logit per unit of spend.
"""

from functools import partial

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy

from enter_agents.learners.average.cycles import WithoutEpisodeLog
from enter_agents.learners.sites.lanes import SiteLanes, SiteView
from enter_agents.sb3.network import isolated, load_weights, quiet_model, weights_of
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.storage import Arrays
from enter_gym.model.arrays import Array
from enter_gym.model.schema import JsonObject

_PREFIX = "view."


class _SharedNetwork(Learner):
    def __init__(self, config: TrainingConfig, policy: ActorCriticPolicy, view: SiteView) -> None:
        super().__init__(config)
        self._policy, self._view = policy, view

    def _act(self, observations: Array, deterministic: bool) -> Array:
        ages, _ = self._task.observations.decode(observations)
        return self._view.bids(self._logits(self._view.features(ages)), len(ages))

    def _logits(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        with torch.no_grad():
            hidden = self._policy.mlp_extractor.forward_actor(torch.from_numpy(features))
            logits: NDArray[np.float32] = self._policy.action_net(hidden).numpy()
        return logits

    def _arrays(self) -> Arrays:
        view = {_PREFIX + name: np.array(each) for name, each in vars(self._view).items()}
        return weights_of(self._policy) | view


class _PPO(WithoutEpisodeLog, PPO):
    pass


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train one network on all the sites, until the budget of slots is spent."""
    settings, env = config.settings, SiteLanes(config)
    build = partial(
        _PPO,
        "MlpPolicy",
        env,
        gamma=1.0,
        learning_rate=lambda _: settings["learning_rate"] * max(1 - env.done, 0),
        n_steps=settings["rollout_steps"],
        batch_size=max(env.num_envs * settings["rollout_steps"] // settings["minibatches"], 2),
        n_epochs=settings["epochs"],
        gae_lambda=settings["gae_lambda"],
        ent_coef=settings["entropy"],
        normalize_advantage=False,  # or the logits would lose their unit
        policy_kwargs={"net_arch": settings["layers"], "optimizer_kwargs": {"fused": True}},
    )
    with isolated():
        model = quiet_model(config, build)
        learner = _SharedNetwork(config, model.policy, env.view)

        def go_on(*_: object) -> bool:
            learner.steps = env.slots
            if env.done < 1:
                progress.reach(env.slots, lambda: learner, env.done)
            return env.done < 1

        model.learn(2**62, callback=go_on, log_interval=None)  # type: ignore[arg-type]
    return learner


def restore(config: TrainingConfig, arrays: Arrays) -> Learner:
    """The learner with these saved weights and estimates."""
    names = [name for name in arrays if name.startswith(_PREFIX)]
    fields: JsonObject = {name.removeprefix(_PREFIX): arrays.pop(name)[()] for name in names}
    view = SiteView(**fields)
    with isolated():
        flags = spaces.MultiBinary(view.spends.shape[1])
        policy = ActorCriticPolicy(view.space, flags, lambda _: 0.0, config.settings["layers"])
    load_weights(policy, arrays)
    return _SharedNetwork(config, policy, view)
