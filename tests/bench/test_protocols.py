"""The unaided protocol: what it runs, whom it ranks, and what it stores."""

import json
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import pytest

from enter_bench.benchmark import formats
from enter_bench.benchmark.analysis import metrics, published, summary, tables
from enter_bench.benchmark.execution.execute import execute
from enter_bench.benchmark.plan import plan
from enter_bench.benchmark.protocols import SUITES
from enter_bench.benchmark.records import ONLINE, TRAINING
from enter_bench.benchmark.store import Store
from enter_bench.terminal import print_summary
from support.command import answer, rows, run

INDEX = {"observation_mode": "index"}


@pytest.fixture(autouse=True)
def helped(in_a_scratch_folder, monkeypatch):
    shutil.copy(Path(__file__).with_name("helped.py"), ".")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
    yield __import__("helped")
    del sys.modules["helped"]


def done(agent, protocol, track=TRAINING, **options):
    """The record of one run of 1,000 slots, and its line of the CSV file."""
    (only,) = plan(["paper"], [agent], 1, 1000, None, INDEX | options, track, protocol=protocol)
    record = execute(only)
    return record, *metrics.csv_rows([record])


def test_the_probe_reads_the_expected_reward_and_gets_nothing_unaided(helped):
    for seed in range(20):
        aided, unaided = (gym.make("HDMapRecruit-v0", unaided=u, **INDEX) for u in (False, True))
        assert helped.probe(aided, seed) == pytest.approx(0.5 * 0.6)
        assert helped.probe(unaided, seed) != pytest.approx(0.5 * 0.6, abs=0.1)


@pytest.mark.parametrize(
    "function, status, cause",
    [
        ("plain", "ok", ""),
        ("plain(extra=20)", "ok", ""),
        ("plain(extra=30)", "off-protocol", "1,030 slots, more than 2% past its budget of 1,000"),
        ("tenfold", "off-protocol", "10,000 slots"),
        ("plain(unaided=False)", "off-protocol", "not unaided (with expected rewards, info)"),
        ("plain(unaided=False, reward_mode='realised')", "off-protocol", "(with info)"),
        ("peeks", "off-protocol", "exact score"),
        ("ages_expected", "crashed", "refuses a chosen start"),
        ("held", "crashed", "refuses a held action"),
        ("plain(action_mode='frontier')", "crashed", "frontier"),
    ],
)
def test_help_is_refused_or_marked(function, status, cause):
    record, row = done(f"helped:{function}", "unaided")
    assert (record.status, row["protocol"]) == (status, "unaided")
    assert cause in record.note
    (ranking,) = summary.summarise([record])
    assert (ranking.rank(*ranking.agents) is None) == (status == "off-protocol")


def test_practice_with_help_is_off_the_protocol_online_too():
    record, _ = done("helped:plain(unaided=False, extra=-990)", "unaided", ONLINE)
    assert (record.status, record.steps) == ("off-protocol", 1010)


@pytest.mark.parametrize(
    "function, rewards, decisions, help_had, version",
    [
        ("plain", "realised", 1000, "info", 1),
        ("plain(unaided=True)", "realised", 1000, "", 4),
        ("ages_expected", "expected", 1000, "expected rewards, info, start ages", 4),
        ("held", "realised", 10, "info, held actions", 4),
    ],
)
def test_the_columns_are_true_where_help_is_allowed(
    function, rewards, decisions, help_had, version
):
    record, row = done(f"helped:{function}", "standard", reward_mode="realised")
    assert (row["status"], row["protocol"], row["steps"]) == ("ok", "standard", 1000)
    assert (row["reward_mode"], row["decisions"], row["help"]) == (rewards, decisions, help_had)
    assert formats.format_of(record) == version
    assert formats.from_plain(json.loads(json.dumps(formats.to_plain(record)))) == record


def test_a_protocol_sets_the_budget_and_the_seeds():
    for track in (TRAINING, ONLINE):
        runs = plan(agents=["natural-ac"], track=track, protocol="unaided", suites=["penalties"])
        assert [(r.scenario, r.seed, r.steps) for r in runs] == [
            (name, seed, 1_000_000) for name in SUITES["penalties"] for seed in range(5)
        ]
    runs = plan(["random-1000"], ["ppo"], protocol="standard", first_seed=1000)
    assert [(r.seed, r.steps, r.protocol) for r in runs[::4]] == [
        (seed, 1_000_000, "standard") for seed in (1000, 1004)
    ]


def test_a_learner_that_needs_help_does_not_apply():
    record, _ = done("thompson", "unaided")
    assert record.status == "not-applicable"
    usual = {each.agent for each in plan(["paper"], protocol="unaided") if each.seed is not None}
    assert usual == {"ppo", "dqn", "natural-ac", "differential-q"}


def test_settings_in_a_name_reach_the_learner():
    (only,) = plan(["paper"], ["ppo(entropy=0, layers=(8, 8))"], 1, 300)
    assert (only.settings["entropy"], only.settings["layers"]) == (0, [8, 8])
    tables_ = [done(f"natural-ac({each})", "unaided")[0].policy for each in ("", "first_rate=3")]
    assert tables_[0] != tables_[1]


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--agent", "ppo(entropy=__import__('os').mkdir('ran'))"], "must be a number"),
        (["--agent", "ppo(0.1)"], "needs a keyword"),
        (["--agent", "ppo(**{'entropy': 1})"], "needs a keyword"),
        (["--agent", "ppo(entropy=1"], "cannot be read"),
        (["--agent", "ppo(entropy=1)(x=2)"], "one pair"),
        (["--agent", "ppo(entropy=1, entropy=2)"], "twice"),
        (["--agent", "ppo(entrophy=1)"], "did you mean 'entropy'"),
        (["--agent", "ppo(entropy='high')"], "such as 0.04"),
        (["--agent", "ppo(epochs=1.5)"], "such as 2"),
        (["--agent", "ppo(steps=5)", "--protocol", "unaided"], "use --steps"),
        (["--agent", "oracle(method='rvi')"], "no settings"),
        (["--agent", "helped:held(rate=1)"], "unexpected keyword argument 'rate'"),
        (["--agent", "helped:plain(seed=1)"], "may not set seed"),
        (["--suite", "stedy"], "did you mean 'steady'"),
        (["--protocol", "aided"], "unknown protocol"),
        (["--protocol", "standard", "--option", "unaided=true"], "contradicts"),
        (["--protocol", "unaided", "--option", "action_mode=frontier"], "refuses"),
    ],
)
def test_bad_input_is_refused_before_any_work(flags, cause):
    result = run("benchmark --out out", *flags)
    assert (result.code, cause in result.err) == (2, True), result.err
    assert not Path("out").exists()
    assert not Path("ran").exists()


def test_one_folder_holds_both_protocols_and_ranks_them_apart():
    line = "benchmark --scenario paper --agent oracle --agent natural-ac --steps 500 --out out"
    assert answer(line, "--seeds", 3, "--protocol", "standard")["ran"] == 4
    result = run(line, "--protocol", "unaided", "--option", "reward_mode=expected")
    assert "always realised" in result.err
    assert [text for text in result.out.splitlines() if text.startswith("Ranking")] == [
        "Ranking on HDMapRecruit-v0, unaided",
        "Ranking on HDMapRecruit-v0, aided, expected rewards",
    ]
    found = [(row["protocol"], row["reward_mode"]) for row in rows("out/results.csv")]
    assert (found[0], len(found)) == (("unaided", "realised"), 10)
    assert [len(list(Path("out", each).iterdir())) for each in ("runs", "runs-4")] == [4, 6]


def test_a_metric_that_this_version_does_not_know_is_kept_and_shown():
    line = "benchmark --scenario paper --agent oracle --protocol unaided --out out"
    answer(line)
    (path,) = Path("out/runs-4").iterdir()
    stored = json.loads(path.read_text())
    stored["metrics"]["patience"] = 12.5
    path.write_text(json.dumps(stored))
    assert answer(line)["ran"] == 0
    assert rows("out/results.csv")[0]["patience"] == "12.5"
    assert "<th>patience</th>" in Path("out/report.html").read_text()
    path.write_text(json.dumps(stored | {"metrics": None}))
    with pytest.raises(ValueError, match="metrics must be a JSON object"):
        Store(Path("out"))


def test_published_runs_keep_to_their_protocol_and_reward_mode():
    def beside(*arguments, **options):
        record, _ = done("helped:plain", *arguments, **options)
        record = replace(record, run=replace(record.run, steps=1_000_000))
        seeds = [replace(record, run=replace(record.run, seed=seed)) for seed in range(5)]
        others, remarks = published.beside(seeds)
        rankings = summary.summarise(summary.ordered([record, *others]))
        return [{each.agent: each for each in ranking.agents} for ranking in rankings], remarks

    (together,), remarks = beside("unaided")
    assert (remarks, together["ppo (published)"].records[0].help) == ([], [])
    assert "ppo-average (published)" not in together
    (theirs, mine), (remark,) = beside("standard", reward_mode="realised")
    assert (list(mine), "ranked apart" in remark) == (["helped:plain"], True)
    assert theirs["ppo (published)"].records[0].help == ["expected rewards", "start ages"]


def test_every_published_table_fits_the_terminal(capsys):
    marked = [
        replace(each, run=replace(each.run, agent=each.run.agent + published.MARK))
        for each in published.read()
    ]
    count = 0
    for ranking in summary.summarise(summary.ordered(marked)):
        shown = [tables.problem_table(each, brief=True) for each in ranking.problems]
        for table in (*shown, tables.help_table(ranking)):
            print_summary(ranking.title, *table, tables.SPARE)
        print_summary(ranking.title, *tables.ranking_table(ranking), tables.SPARE_IN_RANKING)
        count += len(shown) + 2
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 100
    assert sum(line.startswith("\u2500") for line in lines) == count


@pytest.mark.parametrize("seeds", [range(3), range(1000, 1005), range(6)])
def test_other_seeds_than_the_published_ones_are_remarked_on(seeds):
    record, _ = done("helped:plain", "unaided")
    own = [replace(record, run=replace(record.run, steps=1_000_000, seed=s)) for s in seeds]
    (remark,) = published.beside(own).remarks
    assert remark.startswith("helped:plain did not run on just the seeds 0 to 4")


@pytest.mark.parametrize("track", [TRAINING, ONLINE])
def test_the_warnings_of_checkpoints_become_one_note(track, recwarn):
    record, _ = done("helped:fills_its_table", "unaided", track)
    assert record.note.startswith("at the checkpoint after 10 slots, the table stalls")
    assert (record.status, record.note.count("stalls"), len(recwarn)) == ("ok", 1, 0)


def test_a_long_name_takes_no_figure_from_the_ranking():
    agent = "helped:plain(extra=0, unaided=True, reward_mode='realised')"
    line = "benchmark --protocol unaided --scenario paper --seeds 3 --steps 1000 --jobs 1 --out out"
    shown = run(f"{line} --option observation_mode=index --published --agent", agent).out
    header, _, *rows = shown.partition("Ranking on")[2].splitlines()[1:]
    assert re.findall("efficiency|stalls|IQM", header) == ["efficiency", "stalls", "IQM"]
    assert next(row for row in rows if "oracle" in row).count("1.0000") == 2
    assert max(map(len, (shown + run("list").out).splitlines())) <= 100
