"""The two tracks: train an agent and score the result, or count the regret of its one life."""

import warnings
from collections.abc import Callable
from dataclasses import replace

from enter_agents.catalogue import FIXED
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_agents.training.run import run_training
from enter_bench import user_agents
from enter_bench.agent_names import base_name
from enter_bench.benchmark.execution.conduct import noted, with_usage
from enter_bench.benchmark.execution.online_run import OnlineRun, RunIsOver, play_on
from enter_bench.benchmark.records import OK, STALLED, Record, Run
from enter_bench.pairing import Pair, Pairing
from enter_bench.scores import fields_of, gap_of
from enter_gym import FleetScore, Score, Simulation
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.odometer import Usage
from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.envs.engine.task import Task
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import OPTIMUM
from enter_gym.planning.discounted import discounted_policy
from enter_gym.scoring.agent.plans import one_site
from enter_gym.scoring.assessment import Assessment, assessment
from enter_gym.scoring.env.wrapper_stack import EnvLike, GymEnv, WrapperStack, lane_of

CHECKPOINTS = 20
FEW_CHECKPOINTS = 4  # a score of many sites, or with a hidden regime, takes seconds


def train(run: Run) -> Record:
    """The training track."""
    env: EnvLike
    if run.seed is None:
        env = run.env_config.make()
        return _scored(run, env, assessment(env, FIXED[run.agent].make(env)))
    if run.kind:
        return _train_learner(run, _config(run))
    pairing, start, curve = Pairing(given := run.env_config.make()), Usage.so_far(), {}
    earlier: list[str] = []

    def report(agent: object) -> None:
        slots = (Usage.so_far() - start).slots
        curve[slots] = gap_of(_checkpoint(pairing.pair(agent), slots, earlier))

    with pairing.watching():
        returned = user_agents.call(run.agent, given, run.seed, run.steps, report, run.pickled)
    usage = Usage.so_far() - start
    scores = usage.exact_scores
    env, agent = pairing.pair(returned)
    with noted() as notes:
        finding = assessment(env, agent)
    curve[usage.slots] = gap_of(finding[1])
    points = [[steps, gap] for steps, gap in curve.items()]
    note = f"it called the exact score {scores:,} times, which reads the model" * bool(scores)
    record = replace(_scored(run, env, finding), curve=points, note=note)
    return with_usage(record, usage).with_notes(notes or earlier[:1])


def _checkpoint(pair: Pair, slots: int, notes: list[str]) -> Score | Simulation:
    """The result for a point of a curve. Its warnings, which would repeat, go to `notes`."""
    with noted() as heard:
        _, result = assessment(*pair)
    notes += [f"at the checkpoint after {slots:,} slots, {each}" for each in heard]
    return result


def _train_learner(run: Run, config: TrainingConfig) -> Record:
    traits = config.entry.traits
    is_quick = (Trait.ONE_SITE | Trait.OBSERVED) in traits
    learner = run_training(config, CHECKPOINTS if is_quick else FEW_CHECKPOINTS)
    finding = assessment(learner.env, learner) if is_quick else ([], learner.curve[-1][1])
    plannable = config.discount and is_quick and Trait.MODELLED in traits
    measured = {
        "decisions": learner.decisions,
        "discount": config.discount,
        "discount_floor": _discounted_gap(learner, config.discount or 0) if plannable else None,
    }
    record = _scored(run, learner.env, finding)
    return replace(
        record,
        steps=learner.steps,
        metrics=record.metrics | {k: v for k, v in measured.items() if v is not None},
        curve=[[steps, gap_of(each)] for steps, each in learner.curve],
    )


def live(run: Run, keep: Callable[[Record], None] = lambda record: None) -> Record:
    """The online track. The record also has the last agent's score, on one site.

    `keep` gets the record as soon as the life is over, in case the process never returns it.
    """
    given = run.env_config.make(max_episode_steps=-1)
    life = OnlineRun(run, lane_of(given).core, keep)
    earlier: list[str] = []
    try:
        (env, agent), notes = _live_out(run, given, life, earlier)
        record = life.record()
        if agent is not None and Trait.ONE_SITE in run.env_config.entry.traits:
            with noted() as later:
                finding = assessment(env, agent)
            notes = notes or later
            if finding[1].gap is not None:
                last = _scored(run, env, finding)
                modes = {**last.modes, "reward_mode": record.modes["reward_mode"]}
                metrics = last.metrics | record.metrics
                record = replace(record, modes=modes, metrics=metrics, policy=last.policy)
    except (Exception, SystemExit, RunIsOver) as error:
        if not life.is_over:
            raise
        return life.record().after(f"{type(error).__name__}: {error}")
    return record.with_notes(notes or earlier[:1])


def _live_out(
    run: Run, given: GymEnv, life: OnlineRun, earlier: list[str]
) -> tuple[Pair, list[str]]:
    """Let the agent learn, and let what it returns play any slots that are left.

    The warnings at its checkpoints go to `earlier`.
    """
    assert run.seed is not None
    core, pairing = lane_of(given).core, Pairing(given)

    def report(agent: object) -> None:
        result = _checkpoint(pairing.pair(agent), life.steps, earlier)
        if result.gap is None:
            warnings.warn(f"report added no point, as there is no gap: {result.how}", stacklevel=2)
        else:
            life.curve[life.steps] = result.gap

    if run.agent in FIXED:
        pair = Pair(given, FIXED[run.agent].make(given))
    elif run.kind:
        config = _config(run)
        pair = Pair(given, config.module().live(config, core, Progress(config)))
    else:
        with pairing.watching():
            returned = user_agents.call(run.agent, given, run.seed, run.steps, report, run.pickled)
        pair = pairing.pair(returned)
    notes: list[str] = []
    if not life.is_over:
        env, agent = pair
        if WrapperStack.of(env).lanes[0].core is not core:
            raise ValueError(
                "the function returned early with an agent whose env is not the one that it was "
                "given, so that agent cannot play the rest of the life"
            )
        with noted() as notes:
            play_on(env, agent, run.steps - life.steps, run.seed)
    if not life.is_over:
        raise ValueError("the agent took the regret meter off its environment")
    return pair, notes


def _config(run: Run) -> TrainingConfig:
    assert run.seed is not None
    return TrainingConfig(
        base_name(run.agent), run.env, run.options, run.seed, run.steps, run.settings
    )


def _scored(run: Run, env: EnvLike, finding: Assessment) -> Record:
    task, (behaviours, result) = WrapperStack.of(env).task, finding
    return Record(
        run,
        OK if result.stalls_from is None else STALLED,
        steps=run.steps,
        modes=task.options,
        metrics=_measures(result),
        policy=_segments(task, behaviours),
        against=result.against or OPTIMUM,
    )


def _measures(result: Score | Simulation) -> JsonObject:
    measures = fields_of(result) | {"gap": gap_of(result)}
    if isinstance(result, FleetScore) and result.outside:
        measures["outside_efficiency"] = result.outside.efficiency
        measures["outside_stalled_share"] = result.outside.stalled_share
    return measures


def _segments(task: Task, behaviours: list[Behaviour]) -> list[list[list[int]]] | None:
    """The policy in each regime, if it is deterministic and a function of one age."""
    if not isinstance(task, ScenarioTask) or task.hides_state or not behaviours:
        return None
    behaviours = behaviours[: task.problem.regime_count]
    if any(b.mixture is not None or b.chances.dtype != bool for b in behaviours):
        return None
    return [
        [list(pair) for pair in zip(each.starts, to_bitmasks(each.chances > 0), strict=True)]
        for each in behaviours
    ]


def _discounted_gap(learner: Learner, discount: float) -> float | None:
    task = one_site(WrapperStack.of(learner.env).task)
    try:
        return task.judge(task.behaviours(lambda each: discounted_policy(each, discount))).gap
    except ValueError:  # its thresholds are past the planner's limit
        return None
