"""Commands and plug-ins."""

import shutil
import signal

import pytest
from support import BUILD, PROGRAM, settings, wait_until

SHORT = "sampler={draws: 40, warmup: 10, chains: 2}"

COMMAND = """\
parameters:
  a: {prior: "normal(0, 1)", init: 0.1}
  unused: normal(0, 1)
model:
  type: command
  run: [sh, model.sh, "{input}", "{output}"]
  inputs: [a]
observations:
  g: {file: data.csv, columns: {value: y}, predict: output + 0 * unused, noise: normal(1)}
"""


def command(desk, script):
    desk.problem(COMMAND, "y\n0\n0\n")
    desk.write("model.sh", f'read -r name a < "$1"\n{script}\n')


def test_inputs_have_17_digits_and_outputs_may_be_fortrans(desk):
    command(desk, 'test "$name $a" = "a 0.10000000000000001" && echo "1.5D+01, 0.25-100" > "$2"')
    assert desk.solve()["predictions"]["g"] == [15, 0.25e-100]


def test_words_reach_the_program_without_a_shell(desk):
    command(desk, "echo ${#3} 0 > $2")
    words = 'model.run=[sh, model.sh, "{input}", "{output}", "$(touch made); *"]'
    assert desk.solve(*settings(words))["predictions"]["g"] == [16, 0]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("echo boom >&2; exit 3", 'status 3 ("boom")'),
        ("kill -SEGV $$", "signal 11"),
        ('echo nan 1 > "$2"', "not a finite number"),
        ('echo 1 garbage > "$2"', "'garbage'"),
        ('echo 1 > "$2"', "gave 1 outputs"),
        ("true", "no readable output"),  # the last solve's output must not be read again
    ],
)
def test_a_fault_is_a_failed_solve_whose_folder_is_kept(desk, fault, cause):
    command(desk, f'case $a in -*) {fault};; *) echo "$a $a" > "$2";; esac')
    desk.run(SHORT)
    assert cause in desk.findings() and desk.record()["failed_solves"] > 5
    assert desk.summary()["a"]["q5"] > 0
    kept = sorted((desk.path / "out").glob("failed-solve-*"))
    assert len(kept) == 5 and (kept[0] / "parameters.in").read_text().startswith("a -")
    assert (kept[0] / "stderr.txt").exists()


def test_a_hang_ends_the_whole_process_group(desk):
    command(desk, f"sleep 60 & echo $! > {desk.path}/child; wait")
    done = desk.call(
        "solve", "problem.yaml", *settings("model.timeout=0.5"), status=1, env={"TMPDIR": desk.path}
    )
    assert "timeout" in done.stderr
    state = desk.path / "/proc" / desk.read("child").strip() / "stat"
    wait_until(lambda: not state.exists() or " Z " in state.read_text(), seconds=10)


def test_a_signal_does_not_wait_for_a_slow_solve(desk):
    command(desk, f"touch {desk.path}/began; sleep 600")
    process = desk.start(PROGRAM, "run", "problem.yaml", "-o", "out", "--jobs", 1)
    wait_until((desk.path / "began").exists)
    process.terminate()
    assert process.wait(timeout=60) == 128 + signal.SIGTERM and desk.record()["failed_solves"] == 0


def test_retries_cure_a_passing_fault(desk):
    command(desk, 'if [ -e tried ]; then echo 1 2 > "$2"; else touch tried; exit 1; fi')
    assert desk.solve(*settings("model.retries=1"))["predictions"]["g"] == [1, 2]


def test_a_wrong_count_or_program_is_an_input_error(desk):
    command(desk, 'echo 1 2 3 > "$2"')
    assert "gave 3 outputs, but the observations have 2 rows" in desk.run(status=2).stderr
    assert "cannot run 'absent'" in desk.run("model.run=[absent]", status=2).stderr


def test_noisy_and_terse_simulators_are_warned_of(desk):
    command(desk, 'echo 0.$$1 0.25 > "$2"')
    assert "different answers" in desk.call("check", "problem.yaml").stderr
    command(desk, 'echo 0.12345 0.25 > "$2"')
    assert "digits" not in desk.call("check", "problem.yaml").stderr
    assert (
        "only 5 significant"
        in desk.call("check", "problem.yaml", *settings("sampler.integrator=euler")).stderr
    )


@pytest.mark.sanitized
def test_a_dakota_driver_works_unchanged(desk):
    desk.problem(COMMAND, "y\n0\n0\n")
    driver = """#!/bin/sh
awk '$2 == "variables" {n = $1} $2 == "a" {a = $1} $2 ~ /^ASV_/ {m++}
     END {if (a < 0) print "FAIL"; else printf "%s response_fn_1\\n%d f2\\n", a, 10 * n + m}' "$1" > "$2"
"""
    desk.write("bin/driver.sh", driver).chmod(0o755)
    dakota = settings("model.format=dakota", "model.run=[bin/driver.sh]")
    assert desk.solve(*dakota)["predictions"]["g"] == [0.1, 12]
    negative = settings("parameters.a.init=-1")
    assert (
        "'fail'"
        in desk.call("solve", "problem.yaml", *dakota, *negative, status=1, env={"TMPDIR": desk.path}).stderr
    )


@pytest.mark.parametrize("lines", ["1 T(0,1)\\n2 T(1;2)", "1\\n2 f,3 [ 4 5 ]", "1, 2", "1 f, 2 g"])
def test_only_a_blank_ends_a_dakota_label(desk, lines):
    command(desk, f"printf '{lines}' > \"$2\"")
    assert desk.solve(*settings("model.format=dakota"))["predictions"]["g"] == [1, 2]


@pytest.mark.sanitized
def test_copied_files_go_with_the_run(desk):
    command(desk, 'echo "$a $(cat tables/deep/offset)" > "$2"')
    desk.write("tables/deep/offset", "3")
    desk.run(SHORT, "model.copy=[tables]")
    desk.call("simulate", "problem.yaml", "-o", "twin", *settings("model.copy=[tables]"))
    shutil.rmtree(desk.path / "tables")
    (desk.path / "model.sh").unlink()
    desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=50"))
    assert desk.record()["failed_solves"] == 0 and desk.record()["draws"] == 50
    desk.call("solve", "twin/problem.yaml")


def test_resume_refuses_a_simulator_that_has_changed(desk):
    command(desk, f'echo "$a $(cat {desk.path}/offset)" > "$2"')
    desk.write("offset", "0.123456789")
    desk.run(SHORT)
    desk.write("offset", "2")
    assert (
        "have changed"
        in desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=50"), status=1).stderr
    )


@pytest.mark.sanitized
def test_a_plugin_uses_petsc_on_its_ranks_and_is_stored_with_the_run(desk):
    desk.problem(COMMAND, "y\n1\n2\n")
    shutil.copy(BUILD / "petsc_plugin.so", desk.path)
    model = "model={type: plugin, library: petsc_plugin.so, inputs: [a], options: {ranks: 2}}"
    assert "got 1 ranks" in desk.run(model, status=2).stderr
    assert (
        "licence ran out" in desk.run(model, "model.options={fatal_above: 1}", out="fatal", status=1).stderr
    )
    desk.run(model, "sampler={ranks_per_chain: 2, draws: 20}", jobs=2)
    (desk.path / "petsc_plugin.so").unlink()
    desk.call("resume", "out", "--jobs", 2, *settings("sampler.until.ess=400"))
    assert desk.summary()["a"]["mean"] == pytest.approx(1, abs=4.5 * desk.summary()["a"]["mcse_mean"])
    assert "cannot load" in desk.run(model, "model.library=data.csv", out="other", status=2).stderr


def test_a_simulator_that_breaks_stops_the_run_instead_of_freezing_it(desk):
    count = f"{desk.path}/count"
    command(desk, f'echo >> {count}; test "$(wc -l < {count})" -lt 400 && echo "$a $a" > "$2"')
    done = desk.run("sampler.draws=300", status=1)
    assert "solved before" in done.stderr and "rculmc resume" in done.stderr
