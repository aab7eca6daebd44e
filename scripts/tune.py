"""Tune a learner's settings with Optuna.

    python scripts/tune.py ppo --trials 20 [--unaided]

One set of settings serves every scenario, a user's own included, so a trial is judged on several
at once. Trials use seeds and random fleets from 1,000 up, which no published result does, and only
a run's final agent is scored. Several processes may share one study. It prints every trial, and
marks the best, whose values then go into the learner's settings file by hand.
"""

import argparse
import math
from functools import partial
from pathlib import Path
from statistics import fmean

import optuna

import enter_agents
import enter_gym
from enter_agents.training.config import default_settings
from enter_bench.benchmark.protocols import STANDARD_STEPS

FIRST_SEED = 1000
SCENARIOS = ("paper", "four-types", "highway")
UNAIDED_SCENARIOS = ("long-horizon", "rare-arrivals", "eight-types", "random-1002")

Ranges = dict[str, tuple[float, float]]  # searched on a logarithmic scale, in whole numbers if ints

RANGES: dict[str, Ranges] = {
    "ppo": {
        "horizon": (1.5, 8.0),
        "reward_gain": (1.0, 16.0),
        "learning_rate": (5e-4, 5e-3),
        "gae_lambda": (0.2, 0.9),
        "entropy": (5e-3, 0.1),
    },
    "dqn": {
        "horizon": (0.5, 5.0),
        "reward_gain": (0.5, 16.0),
        "learning_rate": (3e-4, 5e-3),
        "return_steps": (1, 16),
        "target_updates": (1, 100),
        "exploration": (0.003, 0.3),
        "exploration_fraction": (0.02, 0.5),
        "buffer": (50_000, 1_000_000),
    },
    "differential-q": {
        "exploration": (0.001, 0.6),
        "patience": (1.0, 300.0),
        "decay": (0.4, 1.0),
        "rate_step": (0.01, 30.0),
    },
}


def objective(agent: str, unaided: bool, trial: optuna.Trial) -> float:
    """The mean log gap, floored at 0.05% so that one lucky scenario cannot carry a trial."""
    for name, (low, high) in RANGES[agent].items():
        if isinstance(low, int) and isinstance(high, int):
            trial.suggest_int(name, low, high, log=True)
        else:
            trial.suggest_float(name, low, high, log=True)
    gaps: list[float] = []
    for scenario in UNAIDED_SCENARIOS if unaided else SCENARIOS:
        learner = enter_agents.train(
            agent,
            scenario,
            FIRST_SEED + trial.number,
            steps=STANDARD_STEPS if unaided else None,
            settings=trial.params,
            progress=False,
            unaided=unaided,
        )
        gaps.append(min(enter_gym.score(learner.env, learner).gap, 10.0))
        trial.set_user_attr("gaps", gaps)
        so_far = fmean(math.log10(gap + 5e-4) for gap in gaps)
        trial.report(so_far, len(gaps))
        if trial.should_prune():
            raise optuna.TrialPruned
    return so_far


def main() -> None:
    """Search for one learner's settings."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("agent", choices=RANGES)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--unaided", action="store_true", help="under the unaided protocol")
    parser.add_argument("--storage", default="results/tuning.db", help="the study's SQLite file")
    arguments = parser.parse_args()
    agent, unaided = arguments.agent, arguments.unaided
    Path(arguments.storage).parent.mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        study_name=agent + ", unaided" * unaided,
        storage=f"sqlite:///{arguments.storage}",
        sampler=optuna.samplers.TPESampler(n_startup_trials=5),
        pruner=optuna.pruners.MedianPruner(),
        load_if_exists=True,
    )
    if not study.trials:
        study.enqueue_trial(default_settings(agent, unaided=unaided))
    study.optimize(partial(objective, agent, unaided), n_trials=arguments.trials)
    for trial in study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
        gaps = ", ".join(f"{gap:.2%}" for gap in trial.user_attrs["gaps"])
        values = ", ".join(f"{name}={value:.2g}" for name, value in trial.params.items())
        print(f"{'*' if trial == study.best_trial else ' '} {gaps}: {values}")


if __name__ == "__main__":
    main()
