"""Models that a long table drives, which linear ones follow mode by mode."""

import numpy as np
import pytest
from scipy import signal

ROD = "{type: pde, domain: {x: [0, 1], cells: 20}, time: {%s}, "
ROD += "equations: {u: {storage: 1, diffusion: 0.05, %s}%s}}"
ODE = "{type: ode, time: {%s}, equations: {u: {rate: '%s'}%s}}"


def predictions(desk, model, at=""):
    desk.write(
        "problem.yaml",
        "tables: {q: {file: q.csv, columns: {argument: 1, value: 2}}}\nparameters: {lag: 'normal(0.37, 1)'}\n"
        f"model: {model}\nobservations:\n"
        f"  u: {{file: q.csv, columns: {{t: 1, value: 2}}, at: {{{at}}}, predict: u, noise: normal(1)}}\n",
    )
    return np.array(desk.solve()["predictions"]["u"])


def write_record(desk, times):
    values = np.sin(times / 3) + np.random.default_rng(1).normal(0, 0.3, len(times))
    desk.write("q.csv", "".join(f"{t:.17g},{q:.17g}\n" for t, q in zip(times, values, strict=True)))
    return values


@pytest.mark.parametrize("idle", ["", " + 1e-300 * u^2"])
def test_a_forced_oscillator_matches_its_exact_response(desk, idle):
    times = 0.25 * np.arange(200)
    wanted = signal.lsim(([1], [1, 0.2, 4]), write_record(desk, times), times)[1]
    found = predictions(desk, ODE % ("", "v", f", v: {{rate: 'q(t) - 4 * u - 0.2 * v{idle}'}}"))
    assert found == pytest.approx(wanted, abs=1e-4 if idle else 1e-12)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("terms", "more"),
    [
        ("initial: x, boundary: {x_min: {value: q(t - lag)}, x_max: {flux: 2 * q(t - lag) - u}}", ""),
        ("velocity: 0.2, boundary: {x_min: {value: 'q(t) * (t < 20) + sin(t)'}, x_max: outflow}", ""),
        ("velocity: 9, boundary: {x_min: {value: q(t)}, x_max: outflow}", ""),
        ("points: [{at: 0.5, rate: w}], initial: 1", ", w: {diffusion: 1, source: x * q(t) - w - u}"),
    ],
)
def test_the_modes_agree_with_tight_time_steps(desk, terms, more):
    write_record(desk, np.cumsum(np.random.default_rng(2).uniform(0.1, 1, 70)))
    found = predictions(desk, ROD % ("", terms, more), "x: 0.02")
    stepped = predictions(desk, ROD % ("rtol: 1e-9", terms + ", source: 1e-300 * u^2", more), "x: 0.02")
    assert found == pytest.approx(stepped, abs=3e-4 if "9" in terms else 3e-5)


def test_a_narrow_peak_in_a_function_of_a_record_is_not_stepped_over(desk):
    desk.problem(
        "parameters: {k: 'normal(1, 1)'}\ntables: {T: {file: data.csv, columns: {argument: 1, value: 2}}}\n"
        "model: {type: ode, equations: {c: {rate: k * exp(-((T(t) - 5.3217) / 0.005)^2) / 0.005}}}\n"
        "derived: {end: {predict: c, at: {t: 10}}}",
        "0,0\n10,10\n",
    )
    assert desk.solve()["derived"]["end"] == pytest.approx(np.sqrt(np.pi), rel=1e-4)
