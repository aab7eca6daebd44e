"""Tune a learner's settings with Optuna.

    python scripts/tune.py ppo --trials 20 [--write]

One set of settings serves every scenario, a user's own included, so a trial is judged on several
at once. Trials use seeds from 1,000 up, which no published result does, and only a run's final
agent is scored. Several processes may share one study.
"""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

import optuna

import enter_agents
import enter_gym
from enter_agents.training.config import default_settings

SCENARIOS = ("paper", "four-types", "highway")
FIRST_SEED = 1000

Space = Callable[[optuna.Trial], Any]


def ppo(trial: optuna.Trial) -> None:
    """Draw the settings of `ppo` that are tuned."""
    trial.suggest_float("horizon", 1.5, 8, log=True)
    trial.suggest_float("reward_gain", 1, 16, log=True)
    trial.suggest_float("learning_rate", 5e-4, 5e-3, log=True)
    trial.suggest_float("gae_lambda", 0.2, 0.9)
    trial.suggest_float("entropy", 5e-3, 0.1, log=True)


def dqn(trial: optuna.Trial) -> None:
    """Draw the settings of `dqn` that are tuned."""
    trial.suggest_float("horizon", 1, 5, log=True)
    trial.suggest_float("reward_gain", 0.5, 4, log=True)
    trial.suggest_float("learning_rate", 3e-4, 3e-3, log=True)
    trial.suggest_int("return_steps", 1, 3)
    trial.suggest_int("target_updates", 10, 100, log=True)
    trial.suggest_float("exploration", 0.02, 0.3, log=True)


def differential_q(trial: optuna.Trial) -> None:
    """Draw the settings of `differential-q` that are tuned."""
    trial.suggest_float("exploration", 0.03, 0.6, log=True)
    trial.suggest_float("patience", 1, 300, log=True)
    trial.suggest_float("decay", 0.6, 1)
    trial.suggest_float("rate_step", 0.01, 3, log=True)


SPACES: dict[str, Space] = {"ppo": ppo, "dqn": dqn, "differential-q": differential_q}


def objective(agent: str, trial: optuna.Trial) -> float:
    """The mean log gap, floored at 0.05% so that one lucky scenario cannot carry a trial."""
    SPACES[agent](trial)
    gaps = []
    for scenario in SCENARIOS:
        seed = FIRST_SEED + trial.number
        learner = enter_agents.train(agent, scenario, seed, settings=trial.params, progress=False)
        gaps.append(enter_gym.score(learner.env, learner).gap)
    trial.set_user_attr("gaps", [min(gap, 10.0) for gap in gaps])
    return fmean(math.log10(min(gap, 10.0) + 5e-4) for gap in gaps)


def write(agent: str, settings: dict[str, Any]) -> None:
    """Put `settings` into the learner's file, keeping its comments."""
    path = Path(enter_agents.__file__).with_name("settings") / f"{agent}.toml"
    text = path.read_text()
    for name, value in settings.items():
        rounded = float(f"{value:.2g}") if isinstance(value, float) else value
        text = re.sub(rf"(?m)^{name} = \S+", f"{name} = {rounded}", text, count=1)
    path.write_text(text)


def main() -> None:
    """Search for one learner's settings."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("agent", choices=SPACES)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--storage", default="results/tuning.db", help="the study's SQLite file")
    parser.add_argument("--write", action="store_true", help="save the best trial's settings")
    arguments = parser.parse_args()
    Path(arguments.storage).parent.mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        study_name=arguments.agent,
        storage=f"sqlite:///{arguments.storage}",
        sampler=optuna.samplers.TPESampler(n_startup_trials=5),
        load_if_exists=True,
    )
    if not study.trials:
        study.enqueue_trial(default_settings(arguments.agent))
    study.optimize(lambda trial: objective(arguments.agent, trial), n_trials=arguments.trials)
    for trial in study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
        gaps = ", ".join(f"{gap:.2%}" for gap in trial.user_attrs["gaps"])
        values = ", ".join(f"{name}={value:.2g}" for name, value in trial.params.items())
        print(f"{'*' if trial == study.best_trial else ' '} {gaps}: {values}")
    if arguments.write:
        write(arguments.agent, study.best_params)


if __name__ == "__main__":
    main()
