"""Store a release's pickles and specs, with what each must give when it is opened again.

    python tests/stored/make_pickles.py tests/stored/release-X.Y.Z

Run it once, with that release and the newest Gymnasium installed: a newer Gymnasium cannot step an
older one's wrappers. `tests/test_stored_objects.py` reads the folder. Under NumPy 1 it skips what
NumPy 2 pickled, whose random generators do not open there.
"""

import json
import lzma
import pickle
import re
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import enter_agents
import enter_gym

IDS = [f"HDMapRecruit{name}-v0" for name in ("", "Regimes", "Fleets", "Replay", "Sites", "Hidden")]
BASE, REGIMES, FLEETS, REPLAY, SITES, HIDDEN = IDS
# Fields that a stored value of an earlier release lacks, as they then print.
ADDED_LATER = (
    r", (peak_age=None|how=''|slots_to_stall=None|penalty=None, sensing=None"
    r"|penalty=Penalty\(square=1.0.*?\(\)\))"
)


def values():
    env = gym.make(BASE, scenario="four-types")
    return {
        "scenario": enter_gym.Scenario.load("bursts"),
        "network": enter_gym.Network.load("two-sites"),
        "solution": enter_gym.solve("paper"),
        "regime solution": enter_gym.solve("bursts"),
        "frontier": enter_gym.frontier("highway"),
        "evaluation": enter_gym.evaluate("paper", enter_gym.Policy([(1, 3)])),
        "score": enter_gym.score(env, lambda _: 15),
        "fleet score": enter_gym.score(gym.make(FLEETS), enter_gym.Policy([(1, 7)])),
        "simulation": enter_gym.simulate(env, lambda _: 15, 3000),
        "fit": enter_gym.fit("simulated"),
        "values": enter_gym.values("paper"),
        "regime values": enter_gym.values("bursts"),
        "allocation": enter_gym.allocate("ten-sites"),
        "scenario with fines": enter_gym.Scenario.load("deadline"),
        "sources": enter_gym.Network.load("three-sources"),
        "values with fines": enter_gym.values("deadline"),
        "network fit": enter_gym.fit("simulated-sites"),
        "hardness": enter_gym.hardness("highway"),
    }


def environments():
    """Each is in mid-episode."""
    envs = {env_id: gym.make(env_id, render_mode="ansi") for env_id in IDS}
    envs |= {f"vector {i}": gym.make_vec(i, 2, max_episode_steps=40) for i in IDS}
    envs["frontier actions"] = gym.make(BASE, action_mode="frontier", reward_mode="realised")
    envs["held"] = enter_gym.HoldActions(gym.make_vec(BASE, 2))
    for env_id in IDS:
        envs[f"unaided {env_id}"] = gym.make(env_id, unaided=True)
        envs[f"unaided vector {env_id}"] = gym.make_vec(env_id, 2, unaided=True)
    envs["random fleet"] = gym.make(BASE, scenario="random-1000")
    envs["fines"] = gym.make(BASE, scenario="deadline")
    for env_id in (BASE, SITES):
        envs[f"regret {env_id}"] = enter_gym.record_regret(gym.make(env_id))
    envs["vector regret"] = enter_gym.record_regret(gym.make_vec(REGIMES, 2))
    for env in envs.values():
        env.reset(seed=0)
        rewards(env, 30)
    return envs


def agents():
    """Each is stored with an environment to score it on."""
    pairs = {}
    for env_id, names in {
        BASE: ("Oracle", "Draim", "Random"),
        REGIMES: ("Averaged",),
        HIDDEN: ("AgeOnly",),
        SITES: ("Oracle", "Index", "Myopic", "OldestFirst"),
    }.items():
        env = gym.make(env_id)
        pairs |= {f"{name} {env_id}": (env, getattr(enter_agents, name)(env)) for name in names}
    for name, problem in (
        *((name, "four-types") for name in ("thompson", "ppo", "ppo-average", "dqn-average")),
        *((name, "deadline") for name in ("dqn", "differential-q")),
        *((name, "two-sites") for name in ("thompson", "ppo")),
    ):
        learner = enter_agents.train(name, problem, steps=2000, progress=False)
        pairs[f"{name} {problem}"] = learner.env, learner
    for name in ("natural-ac", "ppo", "dqn", "differential-q"):
        learner = enter_agents.train(name, "four-types", steps=2000, progress=False, unaided=True)
        pairs[f"unaided {name}"] = learner.env, learner
    return pairs


def memories():
    """Agents that can only be simulated."""
    small = {"steps": 2000, "settings": {"layers": [8]}}
    learners = (enter_agents.train(name, "glare", **small) for name in ("ppo-stack", "ppo-lstm"))
    return {each._config.agent: (each.env, each) for each in learners}


def explanations():
    agent = enter_gym.Policy([(1, 0b00), (20, 0b01), (22, 0b00), (45, 0b10)])
    return {"paper": enter_gym.explain(gym.make(BASE, scenario="paper"), agent)}


def plans():
    """Plans for a week with weekends."""
    network = enter_gym.fit("simulated-counts", count="cars,lorries", site="junction").network
    return {
        "target": enter_gym.allocate(network, deadline="1h", target=0.9),
        "budget": enter_gym.allocate(network, "20/day", deadline="1h"),
    }


def rewards(env, steps):
    """What some fixed actions earn from here on."""
    shape = env.action_space.shape
    return [np.asarray(env.step(np.full(shape, k % 3)[()])[1]).tolist() for k in range(steps)]


def played(env, agent):
    """The rewards of a plain loop that carries the agent's state."""
    observation, state, earned = env.reset(seed=0)[0], None, []
    for _ in range(100):
        action, state = agent.predict(observation, state)
        observation, reward, *_ = env.step(action)
        earned.append(reward)
    return earned


def answer(kind, thing):
    """What an opened object must still give, as plain data."""
    if kind == "environments":
        return [*np.ravel(rewards(thing, 300)), float(np.sum(getattr(thing, "regret", 0)))]
    if kind == "agents":
        return enter_gym.score(*thing).payoff
    if kind == "memories":
        return played(*thing)
    if kind == "explanations":
        ages = [1, 21, 500]
        return [
            *thing.causes.values(),
            *thing.share(ages),
            *thing.loss(ages),
            *thing.relative(ages),
        ]
    if kind == "plans":
        rules = (thing.policy(0, hour, weekend) for hour in (3, 8) for weekend in (False, True))
        return [
            thing.mean_cost,
            *thing.late_shares,
            *(a for rule in rules for a, _ in rule.segments),
        ]
    if isinstance(thing, enter_gym.Values):
        return [*thing.relative([1, 7, 500]), *thing.advantage([1, 7, 500], 1)]
    shown = repr((thing, thing.policies) if isinstance(thing, enter_gym.Allocation) else thing)
    return re.sub(ADDED_LATER, "", shown)


def main(folder):
    stored, answers = {}, {}
    for make in (values, environments, agents, memories, explanations, plans):
        for name, thing in make().items():
            key = f"{make.__name__}: {name}"
            stored[key] = pickle.dumps(thing)
            answers[key] = answer(make.__name__, thing)
    specs = {i: gym.make(i, observation_mode="features").spec.to_json() for i in IDS}
    (folder / "pickles.xz").write_bytes(lzma.compress(pickle.dumps((stored, answers))))
    (folder / "specs.json").write_text(json.dumps(specs, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
