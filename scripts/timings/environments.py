"""The environments against Gymnasium's simplest, with their action checks on."""

from collections.abc import Callable, Iterator
from functools import partial

import gymnasium as gym

import enter_agents
import enter_gym
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.envs.registration import BASE, FLEETS, HIDDEN, REGIMES
from enter_gym.scoring.env.wrapper_stack import GymEnv
from timings.clock import Row, alone, best_times, in_new_process, median_times, rates, timed

LANES = 4096

# Many short rounds, so that all jobs meet the same conditions. A round holds a whole episode.
SINGLE_STEPS, VECTOR_STEPS = 2000, 1001


def rows() -> Iterator[Row]:
    """Time single and native environments, and scores."""
    peers = ("CartPole-v1", "FrozenLake-v1")
    envs = [*map(gym.make, (*peers, BASE)), enter_gym.record_regret(gym.make(BASE))]
    envs.append(gym.make(BASE, unaided=True))
    *theirs, ours, metered, unaided = median_times(*map(_single, envs), rounds=100)
    for peer, seconds in zip(peers, theirs, strict=True):
        yield rates("one environment", SINGLE_STEPS, ours, peer, seconds)
    yield rates("one unaided environment", SINGLE_STEPS, unaided, peers[0], theirs[0])
    yield _added("one environment", metered / SINGLE_STEPS, ours / SINGLE_STEPS)
    vectors = [
        *map(native, (peers[0], BASE, REGIMES, FLEETS, HIDDEN)),
        enter_gym.record_regret(native(BASE)),
        native(BASE, unaided=True),
    ]
    pole, base, *others, metered, unaided = median_times(*map(stepping, vectors), rounds=50)
    steps = LANES * VECTOR_STEPS
    yield rates("4,096 native environments", steps, base, peers[0], pole)
    yield rates("4,096 unaided environments", steps, unaided, peers[0], pole)
    yield _added("4,096 native environments", metered / VECTOR_STEPS, base / VECTOR_STEPS)
    for env_id, seconds in zip((REGIMES, FLEETS, HIDDEN), others, strict=True):
        yield rates(f"4,096 of {env_id}", steps, seconds, BASE, base)
    added = min(in_new_process("import enter_gym", "import gymnasium")[0] for _ in range(5))
    yield alone("`import enter_gym` after Gymnasium", added)
    make = f"gymnasium.make('{BASE}', scenario='many-types').reset()"
    yield alone("making one with 24 types", *in_new_process(make, "import gymnasium, enter_gym"))
    yield from _scores()


def _scores() -> Iterator[Row]:
    def function(observation: list[float]) -> int:
        return int(observation[0] > 0.25)

    wrapped = gym.wrappers.FlattenObservation(gym.make(BASE))
    jobs = (partial(enter_gym.score, env, function) for env in (gym.make(BASE), wrapped))
    for what, seconds in zip(("", ", under a wrapper"), best_times(*jobs), strict=True):
        yield alone(f"scoring a function on `paper`{what}", seconds)
    network = enter_agents.train("ppo", env_id=FLEETS, steps=2000, progress=False)
    first = timed(partial(enter_gym.score, network.env, network))
    yield alone("scoring a network on the 512 held-out fleets, first call", first)


def _added(what: str, metered: float, plain: float) -> Row:
    mine, other = (f"{1e6 * seconds:.3g} \u00b5s a step" for seconds in (metered, plain))
    more = f"{metered / plain - 1:.0%} longer"
    return Row(f"{what}, under `record_regret`", mine, f"without it: {other}", more)


def _single(env: GymEnv) -> Callable[[], None]:
    env.action_space.seed(0)
    actions = [int(env.action_space.sample()) for _ in range(SINGLE_STEPS)]
    env.reset(seed=0)

    def play() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return play


def native(env_id: str, lanes: int = LANES, **options: str | bool) -> GymVectorEnv:
    """A native vector environment, of ours or of Gymnasium's."""
    return gym.make_vec(env_id, lanes, "vector_entry_point", None, None, **options)


def stepping(envs: GymVectorEnv) -> Callable[[], None]:
    """A job of `VECTOR_STEPS` steps with random actions."""
    envs.action_space.seed(0)
    batches = [envs.action_space.sample() for _ in range(16)]
    envs.reset(seed=0)

    def play() -> None:
        for step in range(VECTOR_STEPS):
            envs.step(batches[step % len(batches)])

    return play
