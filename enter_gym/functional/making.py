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
    """Make an environment with gymnax's interface, for learners that are written in JAX.

    It needs the package gymnax, which you install yourself.

    Args:
        scenario: A built-in name, a file's path, a `Scenario` or a mapping.
        api: The interface that your learner expects. With "gymnax", that of gymnax 1.x, `step`
            returns six values and resets by itself at the time limit. With "legacy", that of rejax
            and PureJaxRL, `step` returns five values. Those libraries take `done` to mean that no
            more reward will come, so with "legacy" it is never true.
        max_episode_steps: The time limit with `api="gymnax"`, or -1 for none. With "legacy"
            there is never a limit. The number then only tells a library such as rejax for how long
            to evaluate, and -1 leaves it at the default.
        **options: The environment's options, as for `make_params`.

    Returns:
        The environment and its `Params`, as `gymnax.make` returns them.

    Example::

        env, params = functional.make("four-types", observation_mode="features")
        observation, state = env.reset(jax.random.key(0), params)
    """
    checks.one_of("api", api, ("gymnax", "legacy"))
    task = twin_task(scenario, **options)  # type: ignore[arg-type]
    endless = api == "legacy" and max_episode_steps == -1
    params = params_of(task, EPISODE_STEPS if endless else max_episode_steps)
    try:
        from enter_gym.functional import adapters
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"functional.make needs gymnax ({error}). It pins Gymnasium, so no extra brings it; "
            "run: pip install gymnax"
        ) from error
    return (adapters.GymnaxEnv if api == "gymnax" else adapters.LegacyEnv)(task, params), params
