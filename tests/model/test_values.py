import math

import numpy as np
import pytest

from enter_gym import Policy, Samples, Scenario, Traffic, Uniform, VehicleType

LOW = VehicleType(0.5, 2, 0.6)


def test_distributions_read_back_as_given():
    kind = VehicleType(0.5, Uniform(1, 3), Samples([0.2, 0.4, 0.9]))
    assert (kind.cost, kind.sensing) == (Uniform(1, 3), Samples((0.2, 0.4, 0.9)))
    assert (kind.mean_cost, kind.mean_sensing) == pytest.approx((2, 0.5))


def test_a_policy_gives_each_age_its_segment():
    policy = Policy(np.array([[1, 0], [5, 2], [7, 2], [9, 3]]))
    assert policy.segments == ((1, 0), (5, 2), (9, 3))
    assert [policy.action(age) for age in (1, 4, 5, 8, 9, 10**30)] == [0, 0, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: VehicleType(1.5, 2, 0.6), "arrival must be a number from 0 to 1, not 1.5"),
        (lambda: VehicleType(0.5, -1, 0.6), "cost .* not -1"),
        (lambda: VehicleType(0.5, math.inf, 0.6), "cost .* not inf"),
        (lambda: VehicleType(0.5, 2, math.nan), "sensing .* not nan"),
        (lambda: VehicleType(True, 2, 0.6), "arrival .* not True"),
        (lambda: VehicleType(0.5, 2, Uniform(0.5, 1.5)), "sensing .* not 1.5"),
        (lambda: Uniform(3, 1), "high"),
        (lambda: Samples([]), "at least one"),
        (lambda: Scenario([], 0.1), "fleet is empty"),
        (lambda: Scenario([LOW] * 257, 0.1), "limit of 256"),
        (lambda: Scenario([LOW], 0), "no policy is best"),
        (lambda: Scenario([LOW], 1.1), "beta .* not 1.1"),
        (lambda: Scenario([LOW], 0.1, unit=0), "unit"),
        (lambda: Scenario([VehicleType(0, 1, 1), VehicleType(1, 1, 0)], 0.1), "never update"),
        (lambda: Scenario([VehicleType([0.1, 0.2], 1, 1)], 0.1), r"\[traffic\]"),
        (lambda: Scenario([LOW], 0.1, traffic=Traffic(["a"], [[1]])), "one per regime"),
        (lambda: Scenario([LOW] * 30, 0.1).to_arrays(10), "limit"),
        (lambda: Traffic(["a", "b"], [[0.5, 0.4], [0, 1]]), "'a' must sum to 1, not 0.9"),
        (lambda: Traffic(["a", "b"], [[1, 0], [0, 1]]), "more than one closed class"),
        (lambda: Traffic(["a", "b"], [[1]]), "2 rows of 2"),
        (lambda: Policy([]), "empty"),
        (lambda: Policy([(2, 0)]), "start at 1"),
        (lambda: Policy([(1, 0), (1, 1)]), "rise"),
        (lambda: Policy([(1, -1)]), "bitmask"),
        (lambda: Policy([(1, 0)]).action(0), "age"),
    ],
)
def test_a_bad_value_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
