"""Several hosts, Slurm, other MPIs' launchers, and file systems without locks."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import pytest
from support import BUILD, LINE, MPIEXEC, PROGRAM, rows, settings, wait_until

SHORT = settings("sampler.draws=200")
ENDLESS = settings("sampler.thin=200", "sampler.draws=100000000")
RUN = ["run", "problem.yaml", "-o", "out"]
CAMPAIGN = ["campaign", "campaign.yaml", "-o", "out"]
CALIBRATE = ["calibrate", "problem.yaml", "-o", "out", "--replicates", 12]


@pytest.fixture
def desk(desk):
    desk.problem()
    desk.write("campaign.yaml", "problem: problem.yaml\ngrid: {sampler.seed: [1, 2, 3, 4, 5]}\n")
    return desk


def into(out, words):
    return [out if word == "out" else word for word in words]


def campaign_table(desk, out):
    table = rows(desk.read(f"{out}/campaign.csv"))
    return [{key: cell for key, cell in row.items() if "seconds" not in key} for row in table]


def hidden_files(desk, out="out"):
    return [path.name for path in (desk.path / out).rglob(".*")]


# The job queue


def test_no_rank_waits_for_the_long_job_of_another(desk):
    """Whichever rank takes the first job is held in its simulator until all the others have ended."""
    desk.write(
        "held.sh", f"touch {desk.path}/held; until [ -e {desk.path}/go ]; do sleep 0.05; done; exit 1\n"
    )
    model = "{type: command, run: [sh, held.sh]}"
    cases = [f"held: {{model: {model}, observations.line.predict: output, sampler.max_time: 120}}"]
    cases += [f"quick{k}: {{sampler.draws: 50}}" for k in range(4)]
    desk.write("campaign.yaml", f"problem: problem.yaml\ncases: {{{', '.join(cases)}}}\n")
    process = desk.start(PROGRAM, *CAMPAIGN, "--jobs", 2)
    assert any(line.startswith("[4/5] quick3: done") for line in process.stderr)
    wait_until((desk.path / "held").exists)
    process.terminate()
    assert process.wait(timeout=60) == 143
    assert [row["status"] for row in campaign_table(desk, "out")] == ["interrupted"] + ["done"] * 8
    assert hidden_files(desk) == []


def test_a_signal_to_one_rank_stops_the_jobs_of_all(desk):
    process = desk.start(PROGRAM, *CAMPAIGN, "--jobs", 2, *ENDLESS)
    wait_until(lambda: desk.has_draws("out/seed-1") and desk.has_draws("out/seed-2"))
    (claim,) = (desk.path / "out/seed-2").glob(".rculmc.lock.*")
    os.kill(int(claim.name.split(".")[3]), signal.SIGTERM)
    assert process.wait(timeout=60) == 143
    statuses = {row["run"]: row["status"] for row in campaign_table(desk, "out")}
    assert list(statuses.values()) == ["interrupted"] * 2 + ["unfinished"] * 3


# Two hosts

# What Open MPI calls in place of ssh. Each host has its own name, and its own `local` folder.
REMOTE_SHELL = """\
#!/bin/sh
host={prefix}-${{1##*.}}
shift
exec ip netns exec "$host" unshare --uts sh -c "hostname $host && mount -t tmpfs none {local} && $*"
"""


@pytest.fixture
def two_hosts(desk):
    """The words that start four ranks in two network namespaces, which only TCP joins."""
    prefix = f"rculmc-{os.getpid()}"
    hosts = {f"{prefix}-{k}": f"192.0.2.{k}" for k in (1, 2)}
    first, second = hosts

    def ip(*words):
        subprocess.run(["ip", *words], check=True, capture_output=True, text=True)

    if not shutil.which("ip"):
        pytest.skip("iproute2's `ip` is not on the PATH")
    try:
        for host in hosts:
            ip("netns", "add", host)
            desk.callback(ip, "netns", "delete", host)
        ip("-n", first, "link", "add", "eth0", "type", "veth", "peer", "name", "eth0", "netns", second)
    except subprocess.CalledProcessError as error:
        pytest.skip(f"this user cannot make network namespaces: {error.stderr.strip()}")
    for host, address in hosts.items():
        ip("-n", host, "address", "add", f"{address}/24", "dev", "eth0")
        ip("-n", host, "link", "set", "eth0", "up")
        ip("-n", host, "link", "set", "lo", "up")
    (desk.path / "local").mkdir()
    shell = desk.write("remote-shell", REMOTE_SHELL.format(prefix=prefix, local=desk.path / "local"))
    shell.chmod(0o755)
    options = {"plm_rsh_agent": shell, "pml": "ob1", "btl": "self,tcp", "mpi_yield_when_idle": 1}
    return [
        *[
            "ip",
            "netns",
            "exec",
            first,
            "unshare",
            "--uts",
            "sh",
            "-c",
            f'hostname {first} && exec "$@"',
            "-",
        ],
        *["mpiexec", "--allow-run-as-root", "--bind-to", "none", "-n", "4"],
        *["--host", ",".join(f"{address}:2" for address in hosts.values())],
        *[word for key, value in options.items() for word in ("--mca", key, str(value))],
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("words", "read"),
    [
        (RUN, lambda desk, out: desk.draws(out)),
        (CAMPAIGN, campaign_table),
        (CALIBRATE, lambda desk, out: desk.read(f"{out}/ranks.csv")),
    ],
    ids=["run", "campaign", "calibrate"],
)
def test_two_hosts_give_the_results_of_one(desk, two_hosts, words, read):
    names = subprocess.run([*two_hosts, "hostname"], capture_output=True, text=True, check=True).stdout
    assert len(set(names.split())) == 2
    desk.call(*into("one", words), "--jobs", 1)
    desk.call(*into("two", words), before=two_hosts)
    assert read(desk, "two") == read(desk, "one") and hidden_files(desk, "two") == []


@pytest.mark.long
def test_only_a_run_without_a_command_may_write_to_a_folder_that_one_host_lacks(desk, two_hosts):
    desk.call(*into("local/run", RUN), before=two_hosts)
    assert desk.record("local/run")["status"] == "done"
    refusal = desk.call(*into("local/campaign", CAMPAIGN), before=two_hosts, status=2).stderr
    assert "shared by all hosts" in refusal and not list((desk.path / "local/campaign").iterdir())
    command = settings("model={type: command, run: [seq, 5]}", "observations.line.predict=output")
    refusal = desk.call(*into("local/command", RUN), *command, before=two_hosts, status=1).stderr
    assert "shared by all hosts" in refusal


# Slurm, and other MPIs' launchers


def slurm_step(tasks=1, task=0, **more):
    """The environment that `srun --mpi=none` gives a task."""
    variables = {"JOB_ID": 7, "JOBID": 7, "NODELIST": "localhost", "STEP_ID": 0, "STEPID": 0}
    variables |= {"NTASKS": tasks, "STEP_NUM_TASKS": tasks, "TASKS_PER_NODE": tasks, "PROCID": task}
    return os.environ | {f"SLURM_{name}": str(value) for name, value in variables.items()} | more


BARE_STEP = os.environ | {"SLURM_NODELIST": "localhost", "SLURM_STEP_ID": "0"}


@pytest.mark.parametrize(
    "environment",
    [
        BARE_STEP,
        slurm_step(),
        slurm_step(PMI_RANK="0", PMI_SIZE="1"),
        slurm_step(PMIX_RANK="0", PMIX_NAMESPACE="slurm.pmix.7.0"),
    ],
    ids=["bare", "no PMI", "PMI-2", "a shell with PMIx"],
)
def test_a_slurm_step_of_one_process_is_like_any_shell(desk, environment):
    desk.call("check", "problem.yaml", env=environment)
    assert desk.solve(env=environment) == desk.solve()
    for jobs in (1, 2):
        desk.run("sampler.draws=200", out=f"jobs{jobs}", jobs=jobs, env=environment)
    assert desk.draws("jobs1") == desk.draws("jobs2")


def test_the_shell_of_an_interactive_step_is_alone_whatever_the_number_of_tasks(desk):
    environment = slurm_step(tasks=4, SLURM_PTY_PORT="1")
    _, terminal = ends = os.openpty()
    for end in ends:
        desk.callback(os.close, end)
    desk.call("check", "problem.yaml", env=environment, before=["setsid", "--ctty", "--wait"], stdin=terminal)
    desk.call("check", "problem.yaml", env=environment, start_new_session=True, status=2)


@pytest.mark.parametrize(
    "before", [[], [*MPIEXEC, "--mca", "ras", "^slurm", "-n", "1"]], ids=["alone", "rank"]
)
@pytest.mark.parametrize("environment", [BARE_STEP, slurm_step()], ids=["bare", "no PMI"])
def test_a_simulator_can_start_mpi_inside_a_slurm_step(desk, environment, before):
    expected = desk.solve("--set", "parameters.b=normal(2, 1)")
    model = f'model: {{type: command, run: ["{BUILD}/mpi_simulator", "{{input}}"]}}\n'
    desk.problem(LINE.replace("a + b * x", "output") + model)
    solved = desk.solve("--set", "parameters.b=normal(2, 1)", env=environment, before=before)
    assert solved["log_likelihood"] == expected["log_likelihood"]


@pytest.mark.parametrize(
    ("environment", "advice"),
    [
        (slurm_step(tasks=4, task=0), "--mpi=pmix"),
        (slurm_step(tasks=4, task=3), "--mpi=pmix"),
        (slurm_step(tasks=4, task=0, PMI_RANK="0", PMI_SIZE="4"), "--mpi=pmix"),
        (os.environ | {"PMI_RANK": "1"}, "another MPI"),
        (os.environ | {"PMI_RANK": "0", "PMI_SIZE": "2"}, "another MPI"),
        (os.environ | {"MV2_COMM_WORLD_RANK": "1", "MV2_COMM_WORLD_SIZE": "2"}, "another MPI"),
        (os.environ | {"PMIX_RANK": "1"}, "another MPI"),
    ],
    ids=["first task", "last task", "PMI-2 task", "PMI rank 1", "PMI rank 0", "MVAPICH", "PMIx"],
)
def test_processes_that_mpi_cannot_join_are_refused(desk, environment, advice):
    for words in (RUN, CAMPAIGN, CALIBRATE, ["check", "problem.yaml"]):
        done = desk.call(*words, env=environment, status=2)
        assert advice in done.stderr and "mpiexec" in done.stderr
    assert not (desk.path / "out").exists()


# File systems without locks


def without_locks(error=errno.ENOSYS, **more):
    sanitizer = os.environ["ASAN_OPTIONS"] + ":verify_asan_link_order=0"
    preload = {"LD_PRELOAD": str(BUILD / "no_locks.so"), "NO_LOCKS_ERRNO": str(error)}
    return os.environ | preload | {"ASAN_OPTIONS": sanitizer} | more


def count_draws(desk, environment):
    """Only rculmc may read a live store here: another client would roll the writer's journal back."""
    if not (desk.path / "out/run.db").exists():
        return 0
    return len(rows(desk.call("export", "out", "--format", "csv", env=environment).stdout))


def start_writer(desk, environment, before=()):
    process = desk.start(*before, PROGRAM, *RUN, "--jobs", 1, *ENDLESS, env=environment)
    wait_until(lambda: process.poll() is not None or count_draws(desk, environment))
    assert process.poll() is None, process.stderr.read()
    return process


@pytest.mark.parametrize("error", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_every_command_works_without_locks(desk, error):
    environment = without_locks(error)
    desk.call(*into("locked", RUN), "--jobs", 1, *SHORT)
    desk.call(*RUN, "--jobs", 1, *SHORT, env=environment)
    assert desk.call("export", "out", "--format", "csv", env=environment).stdout == desk.draws("locked")
    for name, words in [("posterior.nc", ["export", "--format", "netcdf"]), ("report.html", ["report"])]:
        (desk.path / "out" / name).unlink()
        desk.call(*words, "out", env=environment)
        assert (desk.path / "out" / name).stat().st_size > 1000
    assert desk.call("summary", "out", env=environment).stdout == desk.call("summary", "out").stdout
    assert hidden_files(desk) == []


def test_a_campaign_works_without_locks(desk):
    desk.call(*into("locked", CAMPAIGN), "--jobs", 1, *SHORT)
    desk.call(*CAMPAIGN, "--jobs", 2, *settings("sampler.draws=100"), env=without_locks())
    desk.call(*CAMPAIGN, "--jobs", 2, *SHORT, env=without_locks())
    assert campaign_table(desk, "out") == campaign_table(desk, "locked") and hidden_files(desk) == []


def test_without_locks_a_second_writer_is_refused(desk):
    environment = without_locks()
    writer = start_writer(desk, environment)
    # The last of these is on a host whose mount does have locks.
    rivals = [
        desk.start(PROGRAM, "resume", "out", env=environment),
        desk.start(PROGRAM, *RUN, "--force", env=environment),
        desk.start(PROGRAM, "resume", "out"),
    ]
    for rival in rivals:
        assert f"process {writer.pid}" in rival.stderr.read() and rival.wait() == 2


def test_without_locks_a_killed_run_resumes_to_the_same_draws(desk):
    environment = without_locks()
    writer = start_writer(desk, environment)
    writer.kill()  # and not waited for, so that its process id is still taken
    goal = settings(f"sampler.draws={count_draws(desk, environment) // 3}")
    desk.call("resume", "out", "--jobs", 1, *goal, env=environment)
    goal = settings(f"sampler.draws={desk.record()['draws']}")  # a chain may have been past that goal
    desk.call(*into("unbroken", RUN), "--jobs", 1, *ENDLESS, *goal)
    assert desk.draws() == desk.draws("unbroken") and hidden_files(desk) == []


@pytest.mark.long
@pytest.mark.parametrize("mount", ["noflock", "localflock"])
def test_a_writer_on_another_host_is_never_taken_for_dead(desk, mount):
    other_host = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if subprocess.run([*other_host, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a namespace of process ids")
    table = desk.write("mounts", f"disk / ext4 rw 0 0\nserver {desk.path} lustre rw,{mount} 0 0\n")
    environment = without_locks(errno.ENOSYS if mount == "noflock" else 0, NO_LOCKS_MOUNTS=str(table))
    writer = start_writer(desk, environment, before=other_host)
    writer.kill()
    writer.communicate()
    refusal = desk.call("resume", "out", env=environment, status=2).stderr
    (claim,) = (desk.path / "out").glob(".rculmc.lock.*")
    assert claim.name in refusal and "remove" in refusal
    claim.unlink()
    desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=10"), env=environment)


def test_a_writer_whose_claim_is_removed_stops(desk):
    writer = start_writer(desk, without_locks())
    next((desk.path / "out").glob(".rculmc.lock.*")).unlink()
    assert "lock file" in writer.stderr.read() and writer.wait() == 1


# Changes more pages than SQLite's cache holds, so that run.db is half written until it is killed.
HALF_COMMIT = """\
import sqlite3, sys
db = sqlite3.connect("file:out/run.db?vfs=unix-none", uri=True)
db.execute("PRAGMA cache_size = 1")
db.execute("UPDATE draws SET content = zeroblob(100000)")
print("half written", flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("environment", [os.environ, without_locks()], ids=["locks", "no locks"])
def test_a_reader_rolls_back_the_commit_of_a_dead_writer_only(desk, environment):
    writer = start_writer(desk, without_locks())
    writer.send_signal(signal.SIGSTOP)  # it keeps its claim, and the script below writes in its name
    desk.call(*into("finished", RUN), "--jobs", 1, *SHORT)
    (desk.path / "out/run.db-journal").unlink(missing_ok=True)
    shutil.copy(desk.path / "finished/run.db", desk.path / "out")
    script = desk.start(sys.executable, "-c", HALF_COMMIT, stdin=subprocess.PIPE)
    assert script.stdout.readline() == "half written\n"
    half_written = (desk.path / "out/run.db").read_bytes()
    reader = desk.start(PROGRAM, "export", "out", "--format", "csv", env=environment)
    with pytest.raises(subprocess.TimeoutExpired):
        reader.wait(timeout=1)
    assert (desk.path / "out/run.db").read_bytes() == half_written
    script.kill()
    script.wait()
    writer.kill()
    assert reader.stdout.read() == desk.draws("finished") and reader.wait() == 0
