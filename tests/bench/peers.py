"""The reference cases as a competent user would write them in SciPy, and emcee on top of that."""

import multiprocessing
import time
from collections.abc import Callable
from pathlib import Path

import emcee
import numpy as np
from scipy import integrate, linalg, special

CASES = Path(__file__).resolve().parents[3] / "shared/cases"
RATE = 788 / 1440


class PumpingTest:
    """The same 160 elements and lumped storage as rculmc uses, with a tridiagonal Jacobian."""

    def __init__(self) -> None:
        self.radii, self.times, self.data = np.loadtxt(
            CASES / "pumping-test/data.csv", delimiter=",", skiprows=1
        ).T
        self.nodes = nodes = np.geomspace(0.2, 20000, 161)
        widths = np.diff(nodes)
        links = (nodes[:-1] + nodes[1:]) / 2 / widths
        self.mass = widths * (2 * nodes[:-1] + nodes[1:]) / 6
        self.mass[1:] += (widths * (nodes[:-1] + 2 * nodes[1:]) / 6)[:-1]
        self.stiffness = (
            np.diag(links + np.r_[0, links[:-1]]) - np.diag(links[:-1], 1) - np.diag(links[:-1], -1)
        )
        self.outputs, self.output_of = np.unique(self.times, return_inverse=True)
        self.weights = np.array([np.interp(self.radii, nodes, unit) for unit in np.eye(161)[:-1]])

    def solve(self, t: float, s: float, method: str, rtol: float) -> np.ndarray:
        matrix = -t / 1440 / s * self.stiffness / self.mass[:, None]
        above, middle, below = (np.diag(matrix, k).copy() for k in (1, 0, -1))
        load = RATE / (2 * np.pi * s * self.mass[0])

        def rate(_: float, u: np.ndarray) -> np.ndarray:
            result = middle * u
            result[:-1] += above * u[1:]
            result[1:] += below * u[:-1]
            result[0] += load
            return result

        banded = np.array([np.r_[0, above], middle, np.r_[below, 0]])
        options = {"jac": lambda *_: banded, "lband": 1, "uband": 1} if method == "LSODA" else {"jac": matrix}
        span = (0, self.outputs[-1])
        states = integrate.solve_ivp(
            rate, span, np.zeros(160), method, self.outputs, rtol=rtol, atol=rtol / 10, **options
        )
        return (states.y[:, self.output_of] * self.weights).sum(axis=0)

    def exact(self, t: float, s: float) -> np.ndarray:
        """The discrete equations' own solution, by eigenvectors."""
        rates, modes = linalg.eigh(t / 1440 * self.stiffness, np.diag(s * self.mass))
        growth = self.times * special.exprel(-np.outer(rates, self.times))
        return (modes @ (modes[0][:, None] * RATE / (2 * np.pi) * growth) * self.weights).sum(axis=0)

    def __call__(self, x: np.ndarray) -> float:
        t, s, sigma = np.exp(x)
        misfit = np.sum(((self.solve(t, s, "LSODA", 1e-5) - self.data) / sigma) ** 2)
        return float(-misfit / 2 - len(self.data) * x[2] - np.sum((x - [6, -9, -3]) ** 2) / 8)


class Membrane:
    """Assembly by one weighted count, and LAPACK's banded Cholesky."""

    def __init__(self) -> None:
        x, y, self.data = np.loadtxt(CASES / "membrane/data.csv", delimiter=",", skiprows=1).T
        i, j, a, b = np.indices((32, 32, 4, 4)).reshape(4, -1)
        numbers = np.pad(np.arange(961).reshape(31, 31), 1, constant_values=-1)
        rows, columns = numbers[j + a // 2, i + a % 2], numbers[j + b // 2, i + b % 2]
        kept = (columns >= 0) & (rows >= columns)
        self.places = ((rows - columns) * 961 + columns)[kept]
        self.entries = np.array([4, -1, -1, -2])[a ^ b][kept] / 6
        self.blocks = (i // 4 + 8 * (j // 4))[kept]
        inner = np.arange(1, 32)
        across, up = (np.maximum(0, 1 - np.abs(32 * place[:, None] - inner)) for place in (x, y))
        self.weights = (up[:, :, None] * across[:, None, :]).reshape(len(x), -1)

    def __call__(self, x: np.ndarray) -> float:
        band = np.bincount(self.places, np.exp(x)[self.blocks] * self.entries, 33 * 961).reshape(33, 961)
        u = linalg.solveh_banded(band, np.full(961, 10 / 1024), lower=True, check_finite=False)
        return float(-np.sum((self.weights @ u - self.data) ** 2) / 0.005 - np.sum((x - 4) ** 2) / 8)


def correlation_time(chain: np.ndarray, variances: np.ndarray) -> float:
    """A lower bound on the slowest parameter's, in steps, from a stationary run shorter than it.

    A reversible chain's autocorrelation is a mixture of decays, so it falls no faster beyond a lag
    than up to it. Half the walkers pick the slowest parameter and the others measure it, so that
    noise does not inflate the result.
    """
    lag = chain.shape[1] // 2
    moved = ((chain[:, lag:] - chain[:, :-lag]) ** 2).mean(axis=1) / (2 * variances)
    first, second = moved[::2].mean(axis=0), moved[1::2].mean(axis=0)
    slowest = (first[second.argmin()] + second[first.argmin()]) / 2
    return float(2 * lag / -np.log1p(-slowest))


DENSITY: list[Callable[[np.ndarray], float]] = []  # inherited by the workers, so that it is never pickled


def log_density(x: np.ndarray) -> float:
    return DENSITY[-1](x)


def run_emcee(
    density: Callable[[np.ndarray], float], walkers: np.ndarray, seconds: float
) -> tuple[np.ndarray, float]:
    """The chain, as walker by step by parameter, and the wall time per step, on every core."""
    DENSITY.append(density)
    with multiprocessing.get_context("fork").Pool() as pool:
        sampler = emcee.EnsembleSampler(*walkers.shape, log_density, pool=pool)
        sampler.random_state = np.random.RandomState(1).get_state()
        start, steps = time.perf_counter(), []
        for state in sampler.sample(walkers, iterations=None, store=False):
            steps.append(state.coords.copy())
            if time.perf_counter() - start > seconds:
                break
        return np.stack(steps, axis=1), (time.perf_counter() - start) / len(steps)
