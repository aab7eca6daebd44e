"""The pure functions behind the interfaces of other libraries, which are loaded only here."""

from typing import TYPE_CHECKING

from enter_gym._extras import MissingExtraError
from enter_gym.envs.registration import EPISODE_STEPS
from enter_gym.functional.params import Params, params_of, twin_task
from enter_gym.model import checks
from enter_gym.model.scenario import ScenarioLike

if TYPE_CHECKING:
    from enter_gym.functional.adapters import Adapter


def make(
    scenario: ScenarioLike = "paper",
    *,
    api: str = "gymnax",
    max_episode_steps: int = EPISODE_STEPS,
    **options: object,
) -> tuple["Adapter", Params]:
    """An environment for gymnax's learners, and its parameters. It needs gymnax.

    Args:
        api: "gymnax" is the interface of gymnax 1.x: `step` returns six values, and resets by
            itself at the time limit. "legacy" is that of rejax and PureJaxRL: `step` returns five
            values. They take `done` for the end of all rewards, so there it is never true.
        **options: As for `make_params`, and so are the other arguments.
    """
    checks.one_of("api", api, ("gymnax", "legacy"))
    task = twin_task(scenario, **options)  # type: ignore[arg-type]
    params = params_of(task, max_episode_steps)
    try:
        from enter_gym.functional import adapters
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"functional.make needs gymnax ({error}). It pins Gymnasium, so no extra brings it; "
            "run: pip install gymnax"
        ) from error
    return (adapters.GymnaxEnv if api == "gymnax" else adapters.LegacyEnv)(task, params), params
