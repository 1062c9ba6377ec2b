"""UM-Bridge servers, with the habits of the real ones."""

import fcntl
import http.server
import json
import os
import socket
import subprocess
import sys
import termios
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


@pytest.mark.long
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


PROBLEM = """\
parameters:
  a: {prior: "normal(0, 1)", init: 0.1}
model: {type: umbridge, url: "http://127.0.0.1:PORT"}
observations:
  g: {file: data.csv, columns: {value: y}, noise: normal(1)}
"""
SOLVED = (200, '{"output": [[1], [2.5]]}')


def serve(desk, handler):
    server = desk.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
    server.handle_error = lambda *_: None  # a client may hang up
    threading.Thread(target=server.serve_forever, daemon=True).start()
    desk.callback(server.shutdown)
    desk.problem(PROBLEM.replace("PORT", str(server.server_port)), "y\n0\n0\n")


class OddServer(http.server.BaseHTTPRequestHandler):
    """Solves a = 0 and beyond; below that, answers as the class attribute says."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1
    fault = (200, "")
    connections = 0  # that have carried a solve
    has_solved = False

    def do_GET(self):
        self.answer(200, '{"protocolVersion": 1.0, "models": ["only"]}')

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/Evaluate":
            type(self).connections += not self.has_solved
            self.has_solved = True
            self.evaluate(request["input"][0][0])
        else:
            self.describe()

    def describe(self):
        self.answer(200, '{"support": {"Evaluate": true}, "inputSizes": [1], "outputSizes": [1, 1]}')

    def evaluate(self, a):
        self.answer(*(self.fault if a < 0 else SOLVED))

    def answer(self, status, text, *headers):
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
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
        ((500, "", ("EXCEPTION_WHAT", "the mesh is tangled")), "HTTP 500: the mesh is tangled"),
    ],
)
def test_odd_replies_are_failed_solves_on_one_connection(desk, fault, cause):
    handler = type("Handler", (OddServer,), {"fault": fault})
    serve(desk, handler)
    desk.run(SHORT)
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


def test_a_reply_in_two_parts_is_acknowledged_before_the_kernels_timer(desk):
    """Under Nagle's algorithm the body waits for that. Linux's timer never fires within 40 ms."""
    waits = []

    class Server(OddServer):
        wbufsize = 0

        def end_headers(self):
            super().end_headers()
            start = time.monotonic()
            while fcntl.ioctl(self.connection, termios.TIOCOUTQ, bytes(4)) != bytes(4):
                time.sleep(1e-4)
            waits.append(time.monotonic() - start)

        def evaluate(self, a):
            self.answer(*SOLVED)

    serve(desk, Server)
    desk.run(SHORT)
    assert len(waits) > 100 and np.median(waits) < 0.03 and Server.connections == 1


def test_a_load_balancers_queue_is_waited_for(desk):
    class Balancer(OddServer):
        def describe(self):
            time.sleep(31 * (self.path == "/InputSizes"))
            super().describe()

    serve(desk, Balancer)
    done = desk.call("solve", "problem.yaml", *settings("model.retries=0"))
    assert "waiting for the UM-Bridge server to answer /InputSizes" in done.stderr


def test_time_in_a_queue_is_not_blamed_on_the_parameters(desk):
    """Another client's job gets ahead of every request for one input, however often it is sent."""
    worker, seen = threading.Lock(), []

    class OneAtATime(OddServer):
        def evaluate(self, a):
            with worker:
                seen.append(a)
                time.sleep(1.5 * (len(seen) >= 20 and a == seen[19]))
                self.answer(*SOLVED)

    serve(desk, OneAtATime)
    desk.run(SHORT, "model.timeout=0.3")
    assert len(seen) > 20 and desk.record()["failed_solves"] == 0


def test_a_solve_that_hangs_while_others_are_answered_has_failed(desk):
    seen = []

    class Hanging(OddServer):
        def evaluate(self, a):
            seen.append(a)
            time.sleep(20 * (len(seen) >= 20 and a == seen[19]))
            self.answer(*SOLVED)

    serve(desk, Hanging)
    desk.run(SHORT, "model.timeout=0.3")
    assert desk.record()["failed_solves"] == 1 and "within the timeout" in desk.findings()


@pytest.mark.parametrize("exempt", [{}, {"no_proxy": "cluster.invalid"}, {"NO_PROXY": "a.invalid,b.invalid"}])
def test_a_server_on_this_machine_is_reached_without_the_proxy(desk, exempt):
    serve(desk, OddServer)
    unreachable = desk.enter_context(socket.socket())
    unreachable.bind(("127.0.0.1", 0))
    others = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    proxy = {"http_proxy": f"http://127.0.0.1:{unreachable.getsockname()[1]}"}
    assert desk.solve(*settings("model.retries=0"), env=others | proxy | exempt)["predictions"]["g"] == [
        1,
        2.5,
    ]
