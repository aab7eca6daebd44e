"""distrax's distributions, which the networks of JAX learners return, as actions."""

from typing import Any

import numpy as np

from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.libraries import is_instance

Law = Any  # of a library that need not be installed


def is_law(thing: object) -> bool:
    """Whether `thing` is one of distrax's distributions."""
    return is_instance(thing, "distrax", "Distribution")


def pick(law: Law, deterministic: bool, rng: np.random.Generator) -> Array:
    """The mode of a distribution, or a draw from it."""
    picked = np.asarray(law.mode() if deterministic else law.sample(seed=int(rng.integers(2**31))))
    return picked.argmax(-1) if is_instance(law, "distrax", "OneHotCategorical") else picked


def probabilities_of(law: Law) -> Floats:
    """The probability of each numbered action or of each flag, for one observation."""
    law = law.distribution if is_instance(law, "distrax", "Independent") else law
    if not hasattr(law, "logits"):
        raise ValueError(f"a {type(law).__name__} gives no probabilities of single actions")
    # In double precision: a float32 probability of recruiting can round to 0 and fake a stall.
    logits = np.asarray(law.logits, dtype=float).ravel()
    is_flags = is_instance(law, "distrax", "Bernoulli")
    total = np.logaddexp(0, -logits) if is_flags else np.logaddexp.reduce(logits) - logits
    chances: Floats = np.exp(-total)
    return chances
