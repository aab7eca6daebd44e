"""The error for what cannot be scored exactly."""


def inexact(reason: str) -> ValueError:
    return ValueError(
        f"cannot score exactly: {reason}. enter_gym.simulate estimates the payoff instead"
    )
