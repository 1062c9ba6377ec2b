"""Runs on a surrogate, against exact posteriors and against each other."""

import json
import signal

import numpy as np
import pytest
from support import PROGRAM, assert_gaussian, linear_posterior, rows, settings, wait_until

DECAY = """\
parameters: {start: "lognormal(0, 1)", k: "lognormal(0, 1)"}
model: {type: ode, equations: {u: {rate: -k * u, initial: start}}}
observations:
  u: {file: data.csv, columns: {t: t, value: u}, predict: u, noise: normal(0.15)}
"""
TIMES, LEVELS = np.array([0.5, 1, 2, 3]), np.array([1.31, 0.66, 0.32, 0.02])


def assert_decay_is_exact(desk, ess):
    logs = np.meshgrid(*[np.linspace(-3, 3, 600)] * 2, indexing="ij")
    start, k = np.exp(logs)
    misfit = ((start[..., None] * np.exp(-k[..., None] * TIMES) - LEVELS) ** 2).sum(-1) / 0.15**2
    density = np.exp(-(misfit + logs[0] ** 2 + logs[1] ** 2) / 2)
    for axis, name in enumerate(("k", "start")):
        marginal = density.sum(axis) / density.sum()
        draws = np.log([float(row[name]) for row in rows(desk.draws())])
        for level in (0.05, 0.5, 0.95):
            quantile = np.interp(level, marginal.cumsum() - marginal / 2, logs[0][:, 0])
            assert np.mean(draws < quantile) == pytest.approx(
                level, abs=4.5 * np.sqrt(level * (1 - level) / ess)
            )


@pytest.fixture
def decay(desk):
    desk.problem(DECAY, "t,u\n" + "".join(f"{t},{u}\n" for t, u in zip(TIMES, LEVELS, strict=True)))
    return desk


@pytest.mark.sanitized
def test_a_skewed_posterior_is_exact_and_costs_few_solves(decay):
    decay.run("sampler.until.ess=2000")
    assert_decay_is_exact(decay, 2000)
    record = decay.record()
    assert record["guide"]["accepted"] > 0.8 * record["guide"]["legs"]
    assert record["solves"]["sampling"] < 2.5 * 2000
    assert "of proposals were accepted" in decay.read("out/report.html")


def test_the_surrogate_can_be_switched_off_and_check_says_what_a_run_costs(decay):
    assert "If no surrogate fits" in decay.call("check", "problem.yaml").stdout
    assert (
        "no surrogate, because" in decay.call("check", "problem.yaml", "--set", "sampler.guide=false").stdout
    )
    decay.run("sampler.guide=false")
    assert decay.record()["guide"] is None
    assert_decay_is_exact(decay, 400)
    done = decay.run("sampler={guide: true, integrator: euler}", out="euler", status=2)
    assert "a surrogate cannot be used" in done.stderr


def test_a_surrogate_and_independence_moves_weigh_two_modes(desk):
    desk.problem(
        "parameters: {a: 'normal(0.5, 1)'}\nsampler: {guide: true, until: {ess: 1000}}\n"
        "observations: {g: {file: data.csv, columns: {value: v}, predict: abs(a), noise: normal(0.05)}}",
        "v\n1\n",
    )
    desk.run()
    share, wanted = (
        np.mean([float(row["a"]) > 0 for row in rows(desk.draws())]),
        1 / (1 + np.exp(-1 / 1.0025)),
    )
    assert desk.record()["guide"]["legs"] > 0
    assert share == pytest.approx(wanted, abs=4.5 * np.sqrt(wanted * (1 - wanted) / 1000))


SOURCES = """\
parameters: {q: {field: matern, prior: "normal(0, 30)", length: 0.3, modes: 24}}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], cells: 32}
  equations: {u: {diffusion: 1, source: q, boundary: {all: {value: 0}}}}
observations:
  u: {file: data.csv, columns: {x: x, y: y, value: u}, predict: u, noise: normal(0.002)}
"""


@pytest.mark.sanitized
def test_a_field_is_differenced_on_a_coarse_mesh_and_sampled_on_the_fine_one(desk):
    places = np.random.default_rng(1).uniform(0.1, 0.9, (8, 2))
    data = np.sin(3 * places.sum(1))
    desk.problem(
        SOURCES, "x,y,u\n" + "".join(f"{x},{y},{u}\n" for (x, y), u in zip(places, data, strict=True))
    )
    desk.run()
    record = desk.record()
    assert record["coarse_solves"]["warmup"] > record["solves"]["warmup"] > 0
    assert "finite differences on a coarser mesh" in desk.findings()
    # The model is linear, so its stored predictions give its matrix.
    draws = np.loadtxt(desk.draws().splitlines()[1:], delimiter=",")[:, 2:]
    blocks = desk.sql("SELECT content FROM draws WHERE series = 1 ORDER BY chain, first")
    predictions = np.frombuffer(b"".join(block for (block,) in blocks)).reshape(-1, 8)
    matrix = np.linalg.lstsq(draws, predictions)[0].T
    assert_gaussian(desk.summary(), [f"q[{k}]" for k in range(24)], *linear_posterior(matrix, data, 0.002, 1))


def test_calibration_passes_on_a_surrogate(decay):
    decay.call(
        "calibrate",
        "problem.yaml",
        "-o",
        "out",
        "--replicates",
        40,
        "--jobs",
        1,
        *settings("sampler.guide=true"),
    )
    assert json.loads(decay.read("out/calibration.json"))["passed"]


@pytest.fixture
def sleeper(desk):
    desk.write(
        "slow.sh", 'sleep "${NAP:-0}"\nawk \'{printf "%.17g\\n", $NF + 0.3 * ($NF > 1.1)}\' "$1" > "$2"\n'
    )
    desk.problem(
        "parameters: {a: 'normal(0, 1)'}\n"
        "model: {type: command, run: [sh, slow.sh, '{input}', '{output}'], copy: [slow.sh]}\n"
        "sampler: {chains: 1, draws: 120, survey: false}\n"
        "observations: {g: {file: data.csv, columns: {value: v}, predict: output, noise: normal(0.3)}}",
        "v\n1\n",
    )
    return desk


def test_spare_ranks_prefetch_and_change_no_draw_even_when_interrupted(sleeper, monkeypatch):
    sleeper.run("sampler.guide=true", out="alone")
    monkeypatch.setenv("NAP", "0.04")
    process = sleeper.start(
        PROGRAM,
        "run",
        "problem.yaml",
        "-o",
        "out",
        "--jobs",
        4,
        *settings("sampler.guide=true", "sampler.draws=9000"),
    )
    wait_until(sleeper.has_draws)
    process.send_signal(signal.SIGTERM)
    process.communicate()
    assert sleeper.record()["discarded_solves"] > 0
    draws = sleeper.record()["draws"] + 20
    sleeper.call("resume", "out", "--jobs", 3, *settings(f"sampler.draws={draws}"))
    monkeypatch.setenv("NAP", "0")
    sleeper.call("resume", "alone", "--jobs", 1, *settings(f"sampler.draws={max(draws, 120)}"))
    assert sleeper.draws().splitlines() == sleeper.draws("alone").splitlines()[: draws + 1]


def test_a_surrogate_that_is_given_up_leaves_no_trace_of_when(desk):
    desk.problem(
        "parameters: {a: 'student_t(2, 0, 1)', b: 'normal(0, 1)'}\nsampler: {guide: true, draws: 100}\n"
        "observations: {g: {file: data.csv, columns: {value: v}, predict: tanh(2 * a) + abs(b) / 50,\n"
        "  noise: normal(0.1)}}",
        "v\n1\n",
    )
    desk.run("sampler.draws=500", out="whole")
    assert "A surrogate was tried and given up" in desk.findings("whole")
    desk.run()
    desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=500"))
    assert desk.draws() == desk.draws("whole")
