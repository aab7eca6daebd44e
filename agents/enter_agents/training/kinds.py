"""The learners by name, and what each declares about itself. Nothing is read from a name."""

from dataclasses import dataclass, replace
from typing import Literal

from enter_gym.envs.catalogue import CATALOGUE
from enter_gym.envs.engine.entry import Trait
from enter_gym.envs.engine.help import Help

_STARTS = (Help.START_AGES,)
_CYCLES = (Help.INFO, Help.START_AGES, Help.HELD_ACTIONS)
_ESTIMATES = (Help.MODEL_FORM, Help.INFO)


@dataclass(frozen=True)
class LearnerKind:
    """A learner.

    Attributes:
        module: Has `learn(config, progress)` and `restore(config, arrays)`.
        action_modes: Those that it takes: the first for small fleets, the second for large ones.
        needs: The traits of the environments that it applies to.
        needs_help: The help that it cannot do without, so that it does not run unaided.
        takes_help: The help that it also uses, unless it is unaided or online.
        network: The algorithm of Stable-Baselines3 whose network it has, if it has one.
        online: Whether the module also has `live(config, env, progress)`, for one unbroken life.
        is_tuned: False if its settings are its library's. It then runs only where it is named.
        on_networks: The kind that stands in for it where there are many sites.
        settings_folder: Where its file is, within `settings/`.
        first_format: The first format of a saved learner that knows it.
    """

    description: str
    module: str
    action_modes: tuple[str, ...]
    needs: Trait = Trait.ONE_SITE
    needs_help: tuple[Help, ...] = ()
    takes_help: tuple[Help, ...] = ()
    network: Literal["DQN", "PPO"] | None = None
    online: bool = False
    is_tuned: bool = True
    on_networks: "LearnerKind | None" = None
    settings_folder: str = ""
    first_format: int = 1

    def within(self, env_id: str) -> "LearnerKind":
        """The kind that learns in that environment."""
        many = env_id in CATALOGUE and Trait.MANY_SITES in CATALOGUE[env_id].traits
        return self.on_networks if many and self.on_networks else self


def _and_on_networks(kind: LearnerKind, module: str) -> LearnerKind:
    """`kind`, with a stand-in for many sites, which bids by what it reads from `info`."""
    stand_in = replace(
        kind,
        module=module,
        action_modes=("bids",),
        needs_help=_ESTIMATES,
        takes_help=(),
        settings_folder="networks",
    )
    return replace(kind, on_networks=stand_in)


_NUMBERED, _ANY = ("subset", "frontier"), ("subset", "binary", "frontier")
_TABULAR = Trait.ONE_SITE | Trait.ONE_FLEET | Trait.OBSERVED
_RENEWAL = _TABULAR | Trait.ONE_REGIME | Trait.MODELLED  # an update restarts everything

LEARNERS = {
    "dqn": LearnerKind(
        "Stable-Baselines3's DQN, tuned.",
        "learners.dqn",
        _NUMBERED,
        takes_help=_STARTS,
        network="DQN",
    ),
    "ppo": _and_on_networks(
        LearnerKind(
            "Stable-Baselines3's PPO, tuned. On a network the sites share its weights.",
            "learners.ppo",
            _ANY,
            Trait.NONE,
            takes_help=_STARTS,
            network="PPO",
        ),
        "learners.sites.shared_ppo",
    ),
    "natural-ac": LearnerKind(
        "An average-reward natural actor-critic, which takes no help.",
        "learners.natural_ac",
        ("binary",),
        _TABULAR,
        online=True,
        first_format=4,
    ),
    "dqn-average": LearnerKind(
        "DQN on the average reward itself, with no discount.",
        "learners.average.dqn_average",
        _NUMBERED,
        _RENEWAL,
        needs_help=_CYCLES,
        network="DQN",
    ),
    "ppo-average": LearnerKind(
        "PPO on the average reward itself, with no discount.",
        "learners.average.ppo_average",
        ("subset", "binary"),
        _RENEWAL,
        needs_help=_CYCLES,
        network="PPO",
    ),
    "ppo-stack": LearnerKind(
        "PPO on its last 8 observations, for a hidden regime.",
        "learners.memory.ppo_stack",
        _ANY,
        Trait.HIDDEN,
        takes_help=_STARTS,
        network="PPO",
    ),
    "ppo-lstm": LearnerKind(
        "sb3-contrib's PPO with an LSTM, for a hidden regime.",
        "learners.memory.ppo_lstm",
        _ANY,
        Trait.HIDDEN,
        takes_help=_STARTS,
        network="PPO",
    ),
    "dqn-default": LearnerKind(
        "DQN with the library's settings.",
        "learners.untuned",
        _NUMBERED,
        network="DQN",
        online=True,
        is_tuned=False,
    ),
    "ppo-default": LearnerKind(
        "PPO with the library's settings.",
        "learners.untuned",
        _ANY,
        Trait.NONE,
        network="PPO",
        online=True,
        is_tuned=False,
    ),
    "differential-q": LearnerKind(
        "Tabular average-reward Q-learning, with no discount.",
        "learners.differential_q",
        _NUMBERED,
        _TABULAR,
        takes_help=_STARTS,
        online=True,
    ),
    "plug-in": LearnerKind(
        "Estimates the fleet from info, and plans exactly for its estimate.",
        "learners.plug_in",
        ("subset", "binary"),
        _TABULAR | Trait.ONE_REGIME,
        needs_help=_ESTIMATES,
        online=True,
    ),
    "thompson": _and_on_networks(
        LearnerKind(
            "Draws a fleet from its posterior, and plans for the draw.",
            "learners.thompson",
            ("subset", "binary"),
            Trait.ONE_FLEET | Trait.OBSERVED,
            needs_help=_ESTIMATES,
            online=True,
        ),
        "learners.sites.index_sampling",
    ),
}
