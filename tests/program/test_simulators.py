"""Commands, UM-Bridge servers and plug-ins."""

import http.server
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from support import BUILD, CONFIGS, PROGRAM, settings, wait_until

SHORT = "sampler={draws: 40, warmup: 10, chains: 2}"


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def start_server(desk, port):
    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    server = desk.start(sys.executable, CONFIGS / "fin-umbridge/server.py", port, stderr=subprocess.DEVNULL)
    wait_until(is_listening)
    return server


def test_one_pde_gives_one_posterior_all_four_ways(desk):
    port = free_port()
    start_server(desk, port)
    ways = {"cooling-fin": [], "fin-command": [], "fin-umbridge": [f"model.url=http://127.0.0.1:{port}"]}
    ways["fin-plugin"] = [f"model.library={BUILD}/fin.so"]
    for name, changes in ways.items():
        done = desk.run(*changes, problem=CONFIGS / name / "problem.yaml", out=name, jobs=2)
        assert "can be trusted" in done.stdout and "warning" not in done.stderr
        for parameter, row in desk.summary(name).items():
            reference = desk.summary("cooling-fin")[parameter]
            assert row["mean"] == pytest.approx(reference["mean"], abs=4.5 * np.sqrt(2) * row["mcse_mean"])
            assert row["sd"] == pytest.approx(reference["sd"], rel=4.5 / np.sqrt(400))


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


def test_a_server_that_goes_away_and_comes_back_bends_nothing(desk):
    desk.example("fin-umbridge")
    port = free_port()
    pairs = [f"model.url=http://127.0.0.1:{port}", "sampler.draws=500"]
    server = start_server(desk, port)
    desk.run(*pairs, out="unbroken")
    for out, retries, status in [("patient", 9, 0), ("hasty", 0, 1)]:
        process = desk.start(
            PROGRAM, "run", "problem.yaml", "-o", out, *settings(*pairs, f"model.retries={retries}")
        )
        assert any("warm-up" in line for line in iter(process.stderr.readline, ""))
        server.kill()
        time.sleep(0.5)
        server = start_server(desk, port)
        message = process.communicate(timeout=300)[1]
        assert process.returncode == status, message
        if status:
            assert "is down" in message and "rculmc resume hasty" in message
            desk.call("resume", out)
        assert desk.draws(out) == desk.draws("unbroken") and desk.record(out)["failed_solves"] == 0


class OddServer(http.server.BaseHTTPRequestHandler):
    """Solves a = 0.1 and beyond; below that, answers as the class attribute says."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1
    fault = (200, "")
    connections = 0

    def setup(self):
        type(self).connections += 1
        super().setup()

    def do_GET(self):
        self.answer(200, '{"protocolVersion": 1.0, "models": ["only"]}')

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path != "/Evaluate":
            self.answer(200, '{"support": {"Evaluate": true}, "inputSizes": [1], "outputSizes": [1, 1]}')
        else:
            self.answer(*(self.fault if "[[-" in body else (200, '{"output": [[1], [2.5]]}')))

    def answer(self, status, text):
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((200, '{"output": [[nan], [-inf]]}'), "not a finite number"),
        ((200, '{"output": [[NaN], [-Infinity]]}'), "not a finite number"),
        ((500, "500 Internal Server Error\n\nServer got itself in trouble"), "HTTP 500"),
        ((200, "<html>garbage"), "garbage"),
    ],
)
def test_odd_replies_are_failed_solves_on_one_connection(desk, fault, cause):
    handler = type("Handler", (OddServer,), {"fault": fault})
    server = desk.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    desk.callback(server.shutdown)
    desk.problem(COMMAND, "y\n0\n0\n")
    desk.run(SHORT, f"model={{type: umbridge, url: 'http://127.0.0.1:{server.server_port}', inputs: [a]}}")
    assert cause in desk.findings() and desk.summary()["a"]["q5"] > 0
    assert handler.connections == 1


@pytest.mark.sanitized
def test_a_server_with_other_sizes_or_names_is_an_input_error(desk):
    desk.example("fin-umbridge")
    port = free_port()
    start_server(desk, port)
    url = f"model.url=http://127.0.0.1:{port}/"
    assert "takes 2 inputs, but would get 1" in desk.run(url, "model.inputs=[k]", status=2).stderr
    assert "models: 'fin'" in desk.run(url, "model.name=fan", status=2).stderr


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
