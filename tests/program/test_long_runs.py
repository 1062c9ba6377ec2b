"""Ranks, kills, signals and damaged stores."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import MPIEXEC, PROGRAM, rows, settings, wait_until

ENDLESS = ["sampler.draws=100000000", "sampler.thin=2000"]


def start_run(desk, *pairs, jobs=2):
    return desk.start(PROGRAM, "run", "problem.yaml", "-o", "out", "--jobs", jobs, *settings(*pairs))


def test_draws_depend_on_the_seed_and_not_on_the_ranks(desk):
    desk.problem()
    desk.run("sampler.chains=3", out="one")
    desk.run("sampler.chains=3", out="two", jobs=2)
    desk.run("sampler.chains=3", out="four", before=[*MPIEXEC, "-n", "4"])
    desk.run("sampler.chains=3", "sampler.seed=2", out="other")
    assert desk.draws("one") == desk.draws("two") == desk.draws("four")
    values = [{row["a"] for row in rows(desk.draws(out))} for out in ("one", "other")]
    assert not values[0] & values[1]


# Each runs for several seconds, a third of them in warm-up, so that kills fall among its saves.
KILLED = {
    "epidemic": ["sampler.warmup=400", "sampler.draws=900"],
    "patchwork": ["sampler.warmup=1000", "sampler.draws=250", "sampler.thin=8"],
}


@pytest.mark.parametrize("example", ["epidemic", pytest.param("patchwork", marks=pytest.mark.long)])
def test_killed_runs_resume_to_the_same_draws(desk, example):
    """RCULMC_KILLS sets how many kills each example gets."""
    desk.example(example)
    desk.run(*KILLED[example], out="unbroken", jobs=2)
    expected, chance = desk.draws("unbroken"), random.Random(1)
    kills, wanted = 0, int(os.environ.get("RCULMC_KILLS", 3))
    while kills < wanted:
        shutil.rmtree(desk.path / "out", ignore_errors=True)
        process = start_run(desk, *KILLED[example])
        wait_until((desk.path / "out/run.db").exists)
        while kills < wanted:
            time.sleep(chance.uniform(0, 3.5))
            if process.poll() is not None:
                break
            process.kill()
            kills += 1
            process = desk.start(PROGRAM, "resume", "out", "--jobs", chance.randint(1, 3))
        assert process.wait() == 0, process.stderr.read()
        assert desk.draws() == expected


def processes_in(folder):
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if (entry / "cwd").readlink() == folder:
                found.append(entry.name)
        except OSError:
            continue
    return found


def test_a_live_run_can_be_read_but_not_written_and_dies_with_its_launcher(desk):
    desk.problem()
    process = start_run(desk, *ENDLESS)
    wait_until(desk.has_draws)
    assert "still going" in desk.call("summary", "out").stdout
    desk.call("report", "out")
    early = desk.draws()
    assert "already writing" in desk.call("resume", "out", status=2).stderr
    assert "already writing" in desk.run(flags=["--force"], status=2).stderr
    assert process.poll() is None and len(processes_in(desk.path)) == 4
    process.kill()
    wait_until(lambda: not processes_in(desk.path), seconds=10)
    assert desk.draws().splitlines()[:10] == early.splitlines()[:10]


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_a_signal_saves_and_says_how_to_resume(desk, number, jobs):
    desk.problem()
    process = start_run(desk, *ENDLESS, jobs=jobs)
    wait_until(desk.has_draws)
    process.send_signal(number)
    assert "rculmc resume out" in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert desk.record()["status"] == "interrupted" and desk.summary()["b"]["q50"] == pytest.approx(
        2, abs=0.5
    )


def test_max_time_stops_with_outputs_even_in_warm_up(desk):
    desk.problem()
    done = desk.run("sampler.warmup=1000000000", "sampler.max_time=1", status=3)
    assert "rculmc resume out" in done.stderr and desk.record()["draws"] == 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_max_time_stops_the_solves_that_set_a_model_up(desk, jobs):
    desk.problem(data="x,y\n1e6,0\n")
    spinning = "{type: ode, time: {max_steps: 1e8}, equations: {u: {rate: a + b + cos(1e3 * t)}}}"
    changes = [
        f"model={spinning}",
        "observations.line.columns={t: x, value: y}",
        "observations.line.predict=u",
    ]
    done = desk.run(*changes, "sampler.max_time=1", jobs=jobs, status=3)
    assert "rculmc resume out" in done.stderr
    assert desk.record()["status"] == "max_time" and desk.record()["evaluations"]["warmup"] == 0


@pytest.mark.sanitized
def test_resume_needs_only_the_folder_and_reaches_a_raised_goal(desk):
    desk.problem()
    desk.run("sampler.draws=300", out="whole")
    desk.run("sampler.draws=100", out="part")
    (desk.path / "part").rename(desk.path / "moved")
    (desk.path / "data.csv").unlink()
    (desk.path / "problem.yaml").unlink()
    stored = (desk.path / "moved/run.db").read_bytes()
    assert "nothing to do" in desk.call("resume", "moved").stderr
    assert "cannot change" in desk.call("resume", "moved", *settings("sampler.seed=2"), status=2).stderr
    assert (desk.path / "moved/run.db").read_bytes() == stored
    desk.call("resume", "moved", *settings("sampler.draws=300"))
    assert desk.draws("moved") == desk.draws("whole")
    desk.call("resume", "moved", *settings("sampler.until.ess=3000"))
    assert min(row["ess_bulk"] for row in desk.summary("moved").values()) >= 3000


def test_force_replaces_only_our_own_files(desk):
    desk.problem()
    desk.run()
    desk.write("out/notes.txt", "mine")
    assert "--force" in desk.run("sampler.seed=2", status=2).stderr
    assert desk.record()["seed"] == 1
    desk.run("sampler.seed=2", flags=["--force"])
    assert desk.record()["seed"] == 2 and desk.read("out/notes.txt") == "mine"


def assert_resumes_whole(desk, done, out):
    assert "cannot" in done.stderr and "rculmc resume" in done.stderr
    assert not list((desk.path / out).glob("*.partial"))
    desk.call("resume", out, "--jobs", 1)
    desk.run("sampler.draws=5000", out="whole")
    assert desk.draws(out) == desk.draws("whole")


@pytest.mark.parametrize("limit", [300_000, 1_900_000], ids=["store", "outputs"])
@pytest.mark.sanitized
def test_a_write_error_stops_the_run_resumably(desk, limit):
    desk.problem()
    done = desk.run(
        "sampler.draws=5000",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert_resumes_whole(desk, done, "out")


def test_a_full_disk_stops_the_run_resumably(desk):
    """The small disk is a tmpfs in a mount namespace that ends with the command."""
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if subprocess.run([*private, "mount -t tmpfs small ."], cwd=desk.path, capture_output=True).returncode:
        pytest.skip("mount namespaces are not allowed here")
    desk.problem()
    script = (
        'mkdir out && mount -t tmpfs -o size=400k small out && "$@"; status=$?; cp -r out saved; exit $status'
    )
    done = desk.run("sampler.draws=5000", status=1, before=[*private, script, "sh"])
    assert "the disk is full" in done.stderr
    assert_resumes_whole(desk, done, "saved")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 99", "newer rculmc"),
        ("UPDATE draws SET content = zeroblob(length(content)) WHERE chain = 1", "damaged"),
        ("DELETE FROM draws WHERE chain = 2", "damaged"),
        ("UPDATE items SET content = substr(content, 9) WHERE name = 'sampler'", "damaged"),
        ("DELETE FROM items WHERE name = 'sampler'", "damaged"),
        ("UPDATE files SET content = content || 'x'", "damaged"),
        ("DROP TABLE items", "damaged"),
        (None, "damaged"),
    ],
)
def test_a_damaged_store_is_refused(desk, damage, message):
    desk.problem()
    desk.run("sampler.draws=200")
    if damage:
        desk.sql(damage)
    else:
        os.truncate(desk.path / "out/run.db", 9000)
    assert message in desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=300"), status=2).stderr
    assert (desk.path / "out/run.db").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_runs_share_no_folder_that_another_could_remove(desk, jobs):
    desk.problem()
    shared = desk.write(f"temporary/ompi.{os.uname().nodename.split('.')[0]}.{os.getuid()}", "in the way")
    desk.run(jobs=jobs, env=os.environ | {"TMPDIR": str(shared.parent)})
    assert list(shared.parent.iterdir()) == [shared]


CUBE = """\
parameters: {k: "lognormal(0, 0.3)"}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], z: [0, 1], cells: [12, 11, 13]}
  equations:
    u: {diffusion: k * (1 + x * z), source: 1 + y, boundary: {x_min: {value: y}, z_max: {flux: 1 - u}}}
observations:
  g: {file: data.csv, columns: {x: x, y: y, z: z, value: v}, predict: u, noise: normal(0.1)}
"""
CUBE_DATA = "x,y,z,v\n0.5,0.5,0.5,0.9\n0.9,0.1,0.49,0.9\n0.2,0.8,1,0.8\n1,1,0,1.2\n"


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ([], 1e-9),
        (["model.equations.u.source=1 - u^3"], 1e-8),
        (["model.equations.u.storage=1", "observations.g.at.t=0.3", "model.time.rtol=1e-7"], 1e-5),
    ],
    ids=["steady", "nonlinear", "time-dependent"],
)
def test_a_3d_solve_on_two_ranks_matches_one(desk, changes, tolerance):
    desk.problem(CUBE, CUBE_DATA)
    alone = desk.solve(*settings(*changes))["predictions"]["g"]
    shared = desk.solve(*settings(*changes), before=[*MPIEXEC, "-n", "2"])["predictions"]["g"]
    assert shared == pytest.approx(alone, rel=tolerance)


@pytest.mark.sanitized
def test_a_chain_on_two_ranks_follows_the_chain_on_one(desk):
    desk.problem(CUBE, CUBE_DATA)
    small = ["model.domain.cells=3", "sampler={draws: 30, warmup: 10, chains: 2}"]
    desk.run(*small, out="one")
    desk.run(*small, "sampler.ranks_per_chain=2", out="two", jobs=2)
    one, two = (np.array([float(row["k"]) for row in rows(desk.draws(out))]) for out in ("one", "two"))
    assert two == pytest.approx(one, rel=1e-4)


def test_force_keeps_the_old_run_if_the_new_one_cannot_start(desk):
    desk.problem()
    desk.run()
    before = desk.draws()
    desk.run("observations.line.predict=log(-1 - a^2 - b^2)", flags=["--force"], status=1)
    assert desk.draws() == before and desk.record()["converged"]


def test_chains_that_cannot_fit_in_memory_are_refused_before_any_work(desk):
    desk.problem('parameters: {q: {size: 4000000, prior: "normal(0, 1)"}}')
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") > 7e11:
        pytest.skip("this machine has room for them")
    assert "use fewer chains" in desk.run("sampler.chains=1024", status=2).stderr
