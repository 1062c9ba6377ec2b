"""Campaigns and calibration."""

import json

import pytest
from support import LINE_DATA, MPIEXEC, PROGRAM, rows, settings, wait_until

CAMPAIGN = """\
problem: problem.yaml
cases:
  narrow: {parameters.a: "normal(0, 0.1)"}
  other-data: {observations.line.file: other.csv}
grid:
  sampler.seed: [1, 2]
"""


def campaign(desk, *words, out="out", **options):
    return desk.call("campaign", "campaign.yaml", "-o", out, *words, **options)


def results(desk, out="out"):
    return [
        {k: v for k, v in row.items() if "seconds" not in k} for row in rows(desk.read(f"{out}/campaign.csv"))
    ]


@pytest.fixture
def planned(desk):
    desk.problem()
    desk.write("other.csv", LINE_DATA + "5,11\n")
    desk.write("campaign.yaml", CAMPAIGN)
    return desk


def test_a_campaign_is_its_single_runs_on_any_ranks(planned):
    assert "[4/4]" in campaign(planned, "--jobs", 2).stderr
    campaign(planned, out="given", before=[*MPIEXEC, "-n", "3"])
    planned.run("parameters.a=normal(0, 0.1)", "sampler.seed=2", out="single")
    table = results(planned)
    assert table == results(planned, "given") and len(table) == 8
    row = next(r for r in table if (r["case"], r["sampler.seed"], r["name"]) == ("narrow", "2", "b"))
    assert float(row["mean"]) == planned.summary("single")["b"]["mean"]
    assert row["parameters.a"] == "normal(0, 0.1)" and float(row["evaluations_per_ess"]) > 1
    assert f'href="{row["run"]}/report.html"' in planned.read("out/report.html")


def test_groups_read_a_file_of_petsc_options_alone(planned):
    planned.write("options", "-pc_type lu\n")
    done = campaign(planned, "--", "-options_file", "options", before=[*MPIEXEC, "-n", "3"])
    assert "[4/4]" in done.stderr


@pytest.mark.long
def test_a_killed_campaign_carries_on_and_skips_what_is_done(planned):
    slow = settings("sampler.thin=400", "sampler.draws=500")
    campaign(planned, *slow, out="unbroken")
    process = planned.start(PROGRAM, "campaign", "campaign.yaml", "-o", "out", *slow)
    first = planned.path / "out/narrow_seed-1/run.db"
    assert any("narrow_seed-1: done" in line for line in iter(process.stderr.readline, ""))
    process.kill()
    written = first.stat().st_mtime_ns
    campaign(planned, *slow)
    assert results(planned) == results(planned, "unbroken") and first.stat().st_mtime_ns == written


def test_an_interrupted_campaign_stops_every_rank(planned):
    endless = settings("sampler.thin=2000", "sampler.draws=100000000")
    process = planned.start(PROGRAM, "campaign", "campaign.yaml", "-o", "out", "--jobs", 2, *endless)
    wait_until(lambda: planned.has_draws("out/narrow_seed-2"))
    process.terminate()
    assert process.wait(timeout=60) == 143
    assert {row["status"] for row in results(planned)} == {"interrupted", "unfinished"}


def test_changed_data_are_never_mixed_with_old_results(planned):
    campaign(planned)
    before = results(planned)
    planned.write("other.csv", LINE_DATA + "5,14\n")
    assert "other.csv has changed" in campaign(planned, status=2).stderr
    assert results(planned) == before
    campaign(planned, "--force")
    assert [old == new for old, new in zip(before, results(planned), strict=True)] == [True] * 4 + [False] * 4


def test_a_run_that_converged_to_a_misfit_is_not_passed_as_sound(planned):
    planned.write("other.csv", LINE_DATA + "5,0\n6,20\n")
    assert "All 4 runs converged. Use 2 of them with care." in campaign(planned).stdout
    concerns = {row["case"]: row["concern"] for row in results(planned)}
    assert concerns["narrow"] == "" and "misfits 'line'" in concerns["other-data"]


def test_every_run_is_validated_before_any_starts(planned):
    (planned.path / "other.csv").unlink()
    assert "campaign.yaml:4: in the run 'other-data_seed-1'" in campaign(planned, status=2).stderr
    assert not (planned.path / "out").exists()
    grid = "".join(f"  constants.c{k}: [1, 2, 3]\n" for k in range(12))
    planned.write("campaign.yaml", CAMPAIGN + grid)
    assert "limit of 10000" in campaign(planned, status=2).stderr


@pytest.mark.sanitized
def test_one_failure_stops_no_other_run_and_names_stay_text(desk):
    desk.problem()
    cases = {"../../up": {}, "=1+1": {"observations.line.predict": "-a + b * x"}, "report.html": {}}
    cases["<b>bad"] = {"observations.line.predict": "log(-1 - a^2 - b^2)"}
    desk.write("campaign.yaml", json.dumps({"problem": "problem.yaml", "cases": cases}))
    assert "could not be solved" in campaign(desk, out="deep/out", status=1).stdout
    table = {row["case"]: row for row in results(desk, "deep/out")}
    assert [row["status"] for row in table.values()] == ["done", "done", "done", "failed"]
    assert table["'=1+1"]["observations.line.predict"] == "'-a + b * x"
    assert "could not be solved" in table["<b>bad"]["error"]
    assert {path.parent.parent for path in desk.path.rglob("run.db")} == {desk.path / "deep/out"}
    assert "<b>bad" not in desk.read("deep/out/report.html")


def calibrate(desk, replicates, *pairs):
    done = desk.call("calibrate", "problem.yaml", "-o", "out", "--replicates", replicates, *settings(*pairs))
    return done, json.loads(desk.read("out/calibration.json"))


def test_calibration_passes_the_exact_sampler(desk):
    desk.problem()
    _, record = calibrate(desk, 200, "derived.positive=a > 0")
    assert record["passed"] and record["ranked"] == 200
    for row in rows(desk.read("out/calibration.csv")):
        assert float(row["coverage90"]) == pytest.approx(0.9, abs=4 * (0.09 / 200) ** 0.5)


def test_calibration_flags_too_large_a_step(desk):
    desk.problem()
    done, record = calibrate(desk, 200, "sampler={integrator: euler, gamma: 1, step: 1}")
    assert not record["passed"] and "fails calibration" in done.stdout


@pytest.mark.sanitized
def test_calibration_counts_failed_and_unconverged_replicates(desk):
    desk.problem()
    _, record = calibrate(desk, 12, "observations.line.predict=a + b * x + 0 * sqrt(a)")
    assert record["failed"] > 0 and record["failed"] + record["ranked"] + record["unconverged"] == 12
    assert not record["passed"] and desk.read("out/ranks.csv").count("failed") == record["failed"]


def test_a_changed_calibration_is_refused_and_its_results_kept(desk):
    desk.problem()
    _, before = calibrate(desk, 4)
    words = ["calibrate", "problem.yaml", "-o", "out", "--replicates", 5, *settings("parameters.a=flat")]
    assert "cannot be normalised" in desk.call(*words, status=2).stderr
    words[-1] = "parameters.a=normal(0, 1)"
    assert "4 of the 5 runs changed" in desk.call(*words, status=2).stderr
    assert json.loads(desk.read("out/calibration.json")) == before
    desk.call(*words, "--force")
    assert json.loads(desk.read("out/calibration.json"))["ranked"] == 5


def test_a_raised_goal_keeps_the_draws_and_force_spares_an_unreadable_store(planned):
    campaign(planned, *settings("sampler.draws=50"), "--", "-malloc_debug", "0")
    planned.sql("PRAGMA user_version = 99", "out/narrow_seed-2")
    spent = planned.record("out/narrow_seed-1")["seconds"]["warmup"]
    done = campaign(planned, "--force", *settings("sampler.draws=80"), "--", "-malloc_debug", "0", status=1)
    assert "newer rculmc" in done.stdout and planned.sql("PRAGMA user_version", "out/narrow_seed-2") == [
        (99,)
    ]
    record = planned.record("out/narrow_seed-1")
    assert record["draws"] == 80 and record["seconds"]["warmup"] == spent
