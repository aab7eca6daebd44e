"""The error for what cannot be scored exactly."""


class InexactError(ValueError):
    """An exact score is refused, and `simulate` can estimate it."""

    def __str__(self) -> str:
        return (
            f"cannot score exactly: {self.args[0]}. enter_gym.simulate estimates the payoff instead"
        )


class WrapperActsError(InexactError):
    """What reached the core is not what the agent's action stood for."""


class AgentVariesError(InexactError):
    """The agent itself has answered differently in one state."""
