"""The distributions of torch and distrax, which networks return, as actions and probabilities."""

from functools import reduce
from typing import Any

import numpy as np

from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.libraries import is_instance, to_numpy

Distribution = Any  # of a library that need not be installed


def _is(thing: object, name: str) -> bool:
    return is_instance(thing, "torch.distributions", name) or is_instance(thing, "distrax", name)


def is_distribution(thing: object) -> bool:
    """Whether `thing` is a distribution of either library."""
    return _is(thing, "Distribution")


def pick(law: Distribution, rng: np.random.Generator | None = None) -> Array:
    """The mode of a distribution; or, given `rng`, a draw. torch draws by its own generator."""
    is_distrax = is_instance(law, "distrax", "Distribution")
    if rng is None:
        picked = to_numpy(_mode(law))
    else:
        picked = to_numpy(law.sample(seed=int(rng.integers(2**31))) if is_distrax else law.sample())
    if _is(law, "OneHotCategorical"):
        return np.asarray(picked.argmax(-1))
    is_flags = not is_distrax and _is(_of_one_entry(law), "Bernoulli")
    return np.nan_to_num(picked).astype(np.int8) if is_flags else picked  # NaN stands for a tie


def _mode(law: Distribution) -> object:
    """A squashed Gaussian has none in closed form. Learners play its squashed mean."""
    if is_instance(law, "distrax", "Transformed"):
        return law.bijector.forward(_mode(law.distribution))
    if _is(law, "Independent"):
        return _mode(_of_one_entry(law))
    try:
        return law.mode() if is_instance(law, "distrax", "Distribution") else law.mode
    except NotImplementedError:
        if not _is(law, "TransformedDistribution"):
            raise ValueError(f"a {type(law).__name__} has no mode; return the action") from None
        return reduce(lambda value, each: each(value), law.transforms, _mode(law.base_dist))


def _of_one_entry(law: Distribution) -> Distribution:
    if not _is(law, "Independent"):
        return law
    return law.base_dist if hasattr(law, "base_dist") else law.distribution


def probabilities_of(law: Distribution) -> Floats:
    """The probability of each numbered action or of each flag, for one observation."""
    law = _of_one_entry(law)
    if not hasattr(law, "logits"):
        raise ValueError(f"a {type(law).__name__} gives no probabilities of single actions")
    # In double precision: a float32 probability of recruiting can round to 0 and fake a stall.
    logits = to_numpy(law.logits).astype(float)
    if _is(law, "Bernoulli"):
        return np.asarray(np.exp(-np.logaddexp(0, -logits)).ravel())
    return np.asarray(np.exp(logits - np.logaddexp.reduce(logits, -1, keepdims=True)).ravel())
