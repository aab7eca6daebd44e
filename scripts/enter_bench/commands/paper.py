"""`paper`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from enter_bench.commands.shared import flags
from enter_bench.terminal import print_json, print_table, say
from enter_gym._extras import needs_extra
from enter_gym.display import wording


def paper(
    experiments: Annotated[
        list[str] | None,
        Argument(
            metavar="[EXPERIMENT]...",
            help="beta, types, time, structures, thresholds or costs; or 1 to 6. By default all.",
        ),
    ] = None,
    *,
    out: flags.Folder,
    fleets: Annotated[
        int,
        Option(
            min=1,
            metavar="COUNT",
            help="The number of random fleets in the experiments beta, types and costs.",
        ),
    ] = 300,
    seconds: Annotated[
        float,
        Option(
            min=0,
            metavar="SECONDS",
            help="In the experiment time, drop a planner once a solve takes longer than this.",
        ),
    ] = 4.0,
    as_json: flags.Json = False,
) -> None:
    """Reproduce the paper's experiments."""
    with needs_extra("train", "The paper's experiments"):
        from enter_bench.paper import reproduce
    flags.check_writable(out)
    claims = reproduce(experiments or (), out, fleets, seconds)
    if as_json:
        print_json({"out": str(out), "claims": [asdict(claim) for claim in claims]})
        return
    if claims:
        share = wording.percent
        print_table(
            "The paper's claims",
            ["claim", "paper", "our median", "5% to 95%", "verdict"],
            (
                (
                    c.claim,
                    share(c.paper),
                    share(c.median),
                    f"{share(c.low)} to {share(c.high)}",
                    c.verdict,
                )
                for c in claims
            ),
        )
    say(f"Wrote the figures and CSV files to {out}")
