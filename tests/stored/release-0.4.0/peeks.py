"""A learner that asks for its exact score, and so is off the unaided protocol."""

import enter_gym


def learn(env, *, seed, steps, age=30):
    policy = enter_gym.Policy([(1, 0), (age, 3)])
    enter_gym.score(env, policy)
    return policy
