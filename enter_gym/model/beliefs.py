"""What an agent can know of a hidden regime, and what it expects given that.

All that it has seen is summed up by its *belief*: the probability that the second of two regimes
holds in the coming slot. The functions are plain arithmetic, like those of `rules.py`.
"""

from enter_gym.model.arrays import Value


def likelihood(
    recruited: Value | float,
    responded: Value | float,
    qualified: Value | float,
    arrival: Value | float,
    sensing: Value | float,
) -> Value:
    """The probability, in one regime, of one type's three flags. Each flag is 0 or 1."""
    away, failed = recruited - responded, responded - qualified
    came = failed * (1.0 - sensing) + qualified * sensing
    return 1.0 - recruited + away * (1.0 - arrival) + came * arrival  # type: ignore[return-value]


def expected(belief: Value, in_first: Value | float, in_second: Value | float) -> Value:
    """The mean of something that has one value in each regime."""
    return (1.0 - belief) * in_first + belief * in_second


def next_belief(
    belief: Value,
    in_first: Value | float,
    in_second: Value | float,
    enters: Value | float,
    stays: Value | float,
) -> Value:
    """Bayes's rule, and then one move of the chain.

    Args:
        in_first: The probability of what was seen if the first regime held; so too `in_second`.
        enters: The probability of the second regime after the first, and `stays` after itself.
    """
    # A belief that has rounded to 0 or 1 must still give way to what only the other regime allows.
    first, second = (1.0 - belief + 1e-30) * in_first, (belief + 1e-30) * in_second
    total = first + second
    return expected(second / (total + (total == 0)), enters, stays)
