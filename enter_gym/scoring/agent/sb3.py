"""Models and policies of Stable-Baselines3, sb3-contrib and SBX, as their users pass them."""

from typing import Any

import numpy as np
from gymnasium import spaces

from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.batches import fingerprint
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.libraries import SB3, is_instance, is_vec_env, is_written_in

Model = Any  # a `BaseAlgorithm` or a `BasePolicy`, of a library that need not be installed

LACKS_MASKS = "with action masks, which this environment lacks; pass it under the same ActionMasker"


def is_model(agent: object) -> bool:
    """Whether `agent` is one of the library's algorithms or policies."""
    return is_instance(agent, "stable_baselines3.common.base_class", "BaseAlgorithm") or (
        is_instance(agent, "stable_baselines3.common.policies", "BasePolicy")
    )


def _policy_of(model: Model) -> Model:
    return getattr(model, "policy", model)


def is_maskable(predict: object) -> bool:
    """Whether `predict` belongs to a model or a policy that takes action masks."""
    owner = getattr(predict, "__self__", None)
    module = "sb3_contrib.common.maskable.policies"
    return is_instance(_policy_of(owner), module, "MaskableActorCriticPolicy")


def explores_only_in_training(model: Model) -> bool:
    """Whether it explores by gSDE or by `action_noise`, which `predict` does not draw anew."""
    return bool(getattr(model, "use_sde", False) or getattr(model, "action_noise", None))


def is_unaltered(model: Model) -> bool:
    """Whether the library's own code turns observations into actions."""
    policy = _policy_of(model)
    names = [name for name in ("predict", "_predict") if hasattr(policy, name)]
    methods = [model.predict, *(getattr(policy, name) for name in names)]
    return all(is_written_in(method, SB3) for method in methods)


def check_spaces(model: Model, driver: Driver) -> None:
    """Refuse a model whose spaces are not this environment's."""
    theirs = (model.observation_space, model.action_space)
    ours = (driver.observation_space, driver.action_space)
    if theirs != ours:
        raise ValueError(
            f"the model was trained with the spaces {theirs}, but this environment has {ours}; "
            "pass one with the same modes and wrappers"
        )


def training_mismatch(model: Model, driver: Driver, is_detached: bool) -> str | None:
    """How the model itself shows that its training differed, as the end of a sentence.

    `is_detached` says that its training environment cannot be looked into, as after loading.
    """
    normalised = any(is_vec_env(layer, "VecNormalize") for layer in driver.active)
    if not normalised and _was_normalised(model, driver):
        return (
            "under VecNormalize, which this environment lacks; pass that VecNormalize, or "
            "VecNormalize.load(path, envs), with training = False"
        )
    if not is_detached or not hasattr(model, "policy"):
        return None
    if is_maskable(model.predict) and not (driver.mask or _has_masks_in_info(driver)):
        return LACKS_MASKS
    seen = getattr(model, "_last_obs", None)
    if not driver.active and isinstance(seen, np.ndarray) and not _is_real(seen, driver):
        return "on observations that this environment never gives; pass it under the same wrappers"
    return None


def _has_masks_in_info(driver: Driver) -> bool:
    with sandboxed(driver.stack) as trial:
        trial.reset(0)
        return trial.mask is not None


def _was_normalised(model: Model, driver: Driver) -> bool:
    attached = getattr(model, "_vec_normalize_env", None)
    if attached is not None:
        return bool(attached.norm_obs)
    # A saved model keeps an observation as it was given, and the last that the network saw.
    given, seen = (getattr(model, name, None) for name in ("_last_original_obs", "_last_obs"))
    if given is None or (seen is not None and fingerprint(given) == fingerprint(seen)):
        return False
    if isinstance(seen, np.ndarray) and _is_real(given, driver):
        return not _is_real(seen, driver)
    # An on-policy model keeps the first only under a VecNormalize, which may scale rewards alone.
    is_given = any(is_vec_env(each, "VecNormalize") for each in driver.stack.vector_wrappers)
    return not hasattr(model, "replay_buffer") and not is_given


def _is_real(batch: Array, driver: Driver) -> bool:
    """Whether the core could have shown these observations, at some `max_age`."""
    code = driver.task.observations
    try:
        code.batch(batch)
    except ValueError:
        return False
    return code.could_show(batch)


def _is_epsilon_greedy(policy: Model) -> bool:
    return hasattr(policy, "q_net") or hasattr(policy, "quantile_net")


def why_no_probabilities(model: Model) -> str:
    """The empty string if `probabilities` can read them."""
    policy = _policy_of(model)
    if hasattr(policy, "lstm_actor"):
        return "is recurrent, so they depend on its memory"
    if isinstance(policy.action_space, spaces.Box):
        return "has continuous actions"
    if _is_epsilon_greedy(policy) or hasattr(policy, "get_distribution"):
        return ""
    return "is of a kind whose policy gives no distribution over actions"


def probabilities(
    model: Model, observations: object, masks: object = None, epsilon: float | None = None
) -> Floats:
    """A model's or a policy's action probabilities: epsilon-greedy for DQN."""
    import torch

    policy = _policy_of(model)
    if _is_epsilon_greedy(policy):
        epsilon = getattr(model, "exploration_rate", 0.0) if epsilon is None else epsilon
        greedy, _ = policy.predict(observations, deterministic=True)
        size = int(policy.action_space.n)
        return np.where(greedy[:, None] == np.arange(size), 1 - epsilon, 0.0) + epsilon / size
    policy.set_training_mode(False)
    masked = {"action_masks": masks} if masks is not None and is_maskable(policy.predict) else {}
    with torch.no_grad():
        law = policy.get_distribution(policy.obs_to_tensor(observations)[0], **masked)
    parts = getattr(law, "distributions", None) or law.distribution
    logits = [part.logits.double() for part in (parts if isinstance(parts, list) else [parts])]
    # In double precision: a float32 probability of recruiting can round to 0 and fake a stall.
    if not isinstance(policy.action_space, spaces.MultiBinary):
        table = torch.cat([each.softmax(-1) for each in logits], dim=-1)
    elif isinstance(parts, list):  # a maskable policy has two logits a flag
        table = torch.stack([each.softmax(-1)[:, 1] for each in logits], dim=-1)
    else:
        table = logits[0].sigmoid()
    return np.asarray(table.cpu().numpy())
