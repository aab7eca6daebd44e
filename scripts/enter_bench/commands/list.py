"""`list`."""

from enter_agents.catalogue import DESCRIPTIONS
from enter_bench.commands.shared.flags import Json
from enter_bench.env_config import DRAWN
from enter_bench.terminal import print_json, print_summary, say_wrapped
from enter_gym.envs.registration import ENVIRONMENTS
from enter_gym.model.scenario_file import NETWORKS, SCENARIOS


def list_names(as_json: Json = False) -> None:
    """List the built-in scenarios, networks and agents."""
    scenarios, networks = (
        {name: kind.purpose(name) for name in kind.built_in_names()}
        for kind in (SCENARIOS, NETWORKS)
    )
    if as_json:
        names = {"scenarios": scenarios, "networks": networks, "agents": DESCRIPTIONS}
        print_json({**names, "environments": [*ENVIRONMENTS]})
        return
    for name, entry in DRAWN.items():
        scenarios[name] = f"Not a file: {entry.env_id} draws its own for each episode."
    print_summary("Scenarios", ["name", "what it tests"], scenarios.items())
    print_summary("Networks", ["name", "what it tests"], networks.items())
    print_summary("Agents", ["name", "what it does"], DESCRIPTIONS.items())
    say_wrapped(f"Environments: {', '.join(ENVIRONMENTS)}")
