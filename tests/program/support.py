"""What the program tests share: a folder to work in, and the built command."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
import sqlite3
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RCULMC_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "rculmc"
CONFIGS = ROOT / "configs"
SHARED = ROOT.parent / "shared"
MPIEXEC = [
    "mpiexec",
    "--allow-run-as-root",
    "--oversubscribe",
    "--bind-to",
    "none",
    "--mca",
    "plm",
    "isolated",
    # Workers that shared Open MPI's session folder would remove it from under each other.
    "--mca",
    "orte_top_session_dir",
    f"{tempfile.gettempdir()}/rculmc-test-mpi-{os.getpid()}",
]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference cases in ../shared are absent")


def skip_if_sanitized(is_slow):
    if is_slow and BUILD.name == "build-sanitize":
        pytest.skip("it would take hours under the sanitizers, where a run with max_time stands in")


LINE = """\
parameters:
  a: normal(0, 5)
  b: normal(0, 5)
observations:
  line:
    file: data.csv
    columns: {x: x, value: y}
    predict: a + b * x
    noise: normal(0.5)
"""
LINE_DATA = "x,y\n0,1.1\n1,2.9\n2,5.2\n3,6.8\n4,9.1\n"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def named_blocks(page):
    """Fenced blocks whose opening line gives a file name after the language."""
    return re.findall(r"^```\w+ (\S+\.\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


def settings(*pairs):
    return [word for pair in pairs for word in ("--set", pair)]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def assert_gaussian(summary, names, mean, covariance, bias=0.0):
    """Means within 4.5 Monte Carlo errors; deviations within 4.5 of theirs, at the lesser ESS."""
    for name, centre, variance in zip(names, mean, np.diag(covariance), strict=True):
        row = summary[name]
        assert row["mean"] == pytest.approx(centre, abs=4.5 * row["mcse_mean"]), name
        error = 4.5 / np.sqrt(2 * min(row["ess_bulk"], row["ess_tail"]))
        assert row["sd"] == pytest.approx(np.sqrt(variance), rel=error + bias), name


def linear_posterior(matrix, data, noise, prior_sd):
    covariance = np.linalg.inv(matrix.T @ matrix / noise**2 + np.eye(matrix.shape[1]) / prior_sd**2)
    return covariance @ matrix.T @ data / noise**2, covariance


class Desk(contextlib.ExitStack):
    def __init__(self, path):
        super().__init__()
        self.path = path

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return self.path / name

    def read(self, name):
        return (self.path / name).read_text()

    def problem(self, text=LINE, data=LINE_DATA):
        self.write("problem.yaml", text)
        self.write("data.csv", data)

    def example(self, name):
        shutil.copytree(CONFIGS / name, self.path, dirs_exist_ok=True)

    def call(self, *words, status=0, before=(), **options):
        line = [*before, PROGRAM, *map(str, words)]
        done = subprocess.run(line, cwd=self.path, capture_output=True, text=True, timeout=900, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def start(self, *line, **options):
        """Starts a process, which is killed when the test ends."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        process = self.enter_context(subprocess.Popen(list(map(str, line)), cwd=self.path, **options))
        self.callback(process.kill)
        return process

    def run(self, *pairs, out="out", jobs=1, flags=(), problem="problem.yaml", **options):
        return self.call("run", problem, "-o", out, "--jobs", jobs, *settings(*pairs), *flags, **options)

    def solve(self, *words, **options):
        return json.loads(self.call("solve", "problem.yaml", "--json", *words, **options).stdout)

    def summary(self, out="out"):
        table = rows(self.read(f"{out}/summary.csv"))
        return {row.pop("name"): {key: float(cell) for key, cell in row.items()} for row in table}

    def record(self, out="out"):
        return json.loads(self.read(f"{out}/run.json"))

    def findings(self, out="out"):
        return " ".join(f"{f['severity']}: {f['text']}" for f in self.record(out)["findings"])

    def draws(self, out="out"):
        return self.call("export", out, "--format", "csv").stdout

    def sql(self, statement, out="out"):
        with contextlib.closing(sqlite3.connect(self.path / out / "run.db", timeout=60)) as db, db:
            return db.execute(statement).fetchall()

    def has_draws(self, out="out"):
        if not (self.path / out / "run.db").exists():
            return False
        return (
            json.loads(self.sql("SELECT content FROM items WHERE name = 'ledger'", out)[0][0])["draws"] > 10
        )
