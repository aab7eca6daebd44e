"""Each section of docs/libraries.md runs, and its score agrees with the library's own play."""

import re

import pytest
import torch
from tensordict import TensorDict
from tianshou.data import Batch

import enter_gym
from support.answers import ROOT, assert_within
from support.loops import played

PAGE = (ROOT / "docs/libraries.md").read_text("utf-8")
START, *SECTIONS = re.findall(r"(?ms)^```python\n(.*?)^```", PAGE)


def batch(seen):
    return torch.as_tensor(seen)[None]


PLAY = {
    "sb3-contrib": lambda agent, env, seen: agent.predict(
        seen, deterministic=True, action_masks=env.action_masks()
    )[0],
    "TorchRL": lambda agent, env, seen: agent(TensorDict(observation=batch(seen), batch_size=1))[
        "action"
    ].item(),
    "Tianshou": lambda agent, env, seen: agent(Batch(obs=seen[None], info={})).act[0],
    "skrl": lambda agent, env, seen: (
        agent.act({"observations": batch(seen)}, role="policy")[1]["net_output"].argmax().item()
    ),
    "RL Zoo": lambda agent, env, seen: agent.predict(seen, deterministic=True)[0],
}
CODE = dict(zip(PLAY, SECTIONS, strict=True))

pytestmark = pytest.mark.filterwarnings("default")


@pytest.mark.parametrize("library", PLAY)
def test_a_score_is_what_the_library_plays(library):
    torch.manual_seed(0)
    exec(START + CODE[library], made := {})
    agent, env, result = made["agent"], made["env"], made["result"]
    with torch.no_grad():
        rollout = played(env, lambda seen: PLAY[library](agent, env, seen), steps=6000)
    assert_within(result.payoff, rollout)
    assert payoff_as_advised(env, agent) == pytest.approx(result.payoff)


def payoff_as_advised(env, agent):
    """The agent passed as it is; or, if that is refused, by the line that the message shows."""
    try:
        return enter_gym.score(env, agent).payoff
    except ValueError as error:
        names = {"agent": agent, "torch": torch, "TensorDict": TensorDict}
        return enter_gym.score(env, eval(str(error).partition("such as: ")[2], names)).payoff
