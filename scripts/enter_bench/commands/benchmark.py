"""`benchmark`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer
from typer import Option

import enter_bench
from enter_bench.benchmark.protocols import SUITES
from enter_bench.commands.shared import flags
from enter_bench.env_config import parse_options
from enter_bench.terminal import print_json, print_summary, say, say_wrapped


def benchmark(
    context: typer.Context,
    out: flags.Folder,
    scenarios: Annotated[
        list[str] | None,
        Option(
            "--scenario",
            metavar="NAME",
            help="A scenario or a network, or random-17 for the fleet drawn from that number. By "
            "default paper and highway.",
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            metavar="NAME",
            help="An agent's name, or module:function for your own. Settings or keywords may "
            "follow, as in 'ppo(entropy=0.01)'. Repeat it for more. By default all run, except "
            "the untuned ones.",
        ),
    ] = None,
    seeds: Annotated[
        int,
        Option(
            min=1,
            metavar="COUNT",
            show_default=False,
            help="How many seeds to run for each learner: by default 3, or 5 under a protocol.",
        ),
    ] = 3,
    steps: flags.Steps = None,
    online: Annotated[
        bool,
        Option(
            "--online",
            help="Rank by regret while learning, in one run with no resets, of 100,000 slots "
            "unless --steps or --protocol says otherwise.",
        ),
    ] = False,
    published: Annotated[
        bool,
        Option(
            "--published",
            help="Compare with the published runs that had the same protocol and budget. Only "
            "learners named with --agent are then trained.",
        ),
    ] = False,
    jobs: Annotated[
        int | None,
        Option(min=1, metavar="COUNT", help="The number of processes; by default one per core."),
    ] = None,
    timeout: Annotated[
        float | None,
        Option(
            min=0.001,
            metavar="SECONDS",
            help="The time limit of one run, which fails if it takes longer.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    env: flags.Env = None,
    options: flags.Options = None,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
    protocol: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="unaided gives a learner only observations and realised rewards; use it for a "
            "result that you will report. standard allows help. Both mean 1,000,000 slots and 5 "
            "seeds by default.",
        ),
    ] = None,
    suites: Annotated[
        list[str] | None,
        Option(
            "--suite",
            metavar="NAME",
            help=f"A group of scenarios: {', '.join(SUITES)}. Repeat it for more.",
        ),
    ] = None,
    first_seed: Annotated[
        int,
        Option(min=0, metavar="NUMBER", help="Where the seeds start. Tune on 1000 and up."),
    ] = 0,
) -> None:
    """Run every agent on every scenario.

    Run it again to resume, or to add to the folder.
    """
    run_benchmark = enter_bench.run_benchmark  # which names any missing extra
    from enter_bench.benchmark.analysis import metrics, tables
    from enter_bench.benchmark.analysis import published as archive

    flags.check_writable(out)
    source = context.get_parameter_source("seeds")
    try:
        with redirect_stdout(sys.stderr):
            results = run_benchmark(
                agents,
                scenarios,
                out,
                protocol=protocol,
                suite=suites,
                seeds=None if source and source.name == "DEFAULT" else seeds,
                first_seed=first_seed,
                steps=steps,
                online=online,
                published=published,
                env=env,
                options=parse_options(options, penalty),
                jobs=jobs,
                timeout=timeout,
                scheduler=scheduler,
            )
    except KeyboardInterrupt:
        print("Stopped. The same command will do the runs that are missing.", file=sys.stderr)
        raise typer.Exit(130) from None
    if as_json:
        own = [each for each in results._records if not each.run.agent.endswith(archive.MARK)]
        counts = {"ran": results.ran, "crashed": results.crashed}
        print_json({"out": str(out), **counts, "results": metrics.csv_rows(own)})
    else:
        for ranking in results._rankings:
            for problem in ranking.problems:
                table = tables.problem_table(problem, brief=True)
                print_summary(f"{problem.name} ({ranking.title})", *table, tables.SPARE)
            title = f"Ranking on {ranking.title}"
            print_summary(title, *tables.ranking_table(ranking), tables.SPARE_IN_RANKING)
            print_summary("What each agent had", *tables.help_table(ranking))
        say_wrapped(tables.RANKED_BY)
        say(f"Ran {results.ran}, reused {results.reused}. Open {out / 'report.html'}")
    if results.crashed:
        raise typer.Exit(1)
