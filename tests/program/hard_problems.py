"""Posteriors with several modes, plateaus and ridges, each with its answer by quadrature.

With a folder as its argument, this writes each as problem.yaml, data.csv and reference.csv.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special, stats

LAWS = {
    "normal": stats.norm,
    "lognormal": lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "loguniform": stats.loguniform,
    "cauchy": stats.cauchy,
    "exponential": lambda rate: stats.expon(scale=1 / rate),
}
NOISES = {
    "normal": lambda y, m, s: -(((y - m) / s) ** 2) / 2 - np.log(s * np.sqrt(2 * np.pi)),
    "lognormal": lambda y, m, s: -((np.log(y / m) / s) ** 2) / 2 - np.log(y * s * np.sqrt(2 * np.pi)),
    "laplace": lambda y, m, s: -np.abs(y - m) / s - np.log(2 * s),
    "student_t": lambda y, m, nu, s: (
        stats.t.logpdf(0, nu, 0, s) - (nu + 1) / 2 * np.log1p(((y - m) / s) ** 2 / nu)
    ),
    "poisson": lambda y, m: y * np.log(m) - m - special.gammaln(y + 1),
}
DRAWS = {
    "normal": lambda rng, m, s: rng.normal(m, s),
    "lognormal": lambda rng, m, s: rng.lognormal(np.log(m), s),
    "laplace": lambda rng, m, s: rng.laplace(m, s),
    "student_t": lambda rng, m, nu, s: m + s * rng.standard_t(nu, m.shape),
    "poisson": lambda rng, m: rng.poisson(m),
}


def evaluate(formula, names):
    """The formulas here mean the same in Python."""
    return eval(formula.replace("^", "**"), vars(np) | names)


def call(text, table, *first, **names):
    name, _, arguments = text.partition("(")
    return table[name](*first, *evaluate(f"[{arguments[:-1]}]", names))


def axis(*stretches, log=False):
    """Midpoints and widths, over stretches (low, high, count)."""
    edges = [(np.geomspace if log else np.linspace)(low, high, count + 1) for low, high, count in stretches]
    return np.concatenate([(e[1:] + e[:-1]) / 2 for e in edges]), np.concatenate([np.diff(e) for e in edges])


@dataclass
class Problem:
    priors: dict
    predict: str
    noise: str
    truth: dict
    u: np.ndarray
    axes: list
    # From the axes' values to the parameters and the Jacobian, where a ridge needs other coordinates.
    change: Callable = lambda *values: (*values, 1)

    def data(self):
        mean = evaluate(self.predict, self.truth | {"u": self.u})
        return np.round(call(self.noise, DRAWS, np.random.default_rng(1), mean, **self.truth), 5)

    def yaml(self):
        priors = "".join(f"  {name}: {prior}\n" for name, prior in self.priors.items())
        group = (
            f'file: data.csv, columns: {{u: u, value: y}}, predict: "{self.predict}", noise: "{self.noise}"'
        )
        return f"parameters:\n{priors}observations:\n  g: {{{group}}}\n"

    def table(self):
        return "u,y\n" + "".join(f"{u},{y}\n" for u, y in zip(self.u, self.data(), strict=True))

    def answer(self):
        """The log evidence, and each parameter's 5%, 50% and 95% points."""
        points, widths = (
            np.meshgrid(*each, indexing="ij", sparse=True) for each in zip(*self.axes, strict=True)
        )
        with np.errstate(all="ignore"):
            *values, jacobian = self.change(*points)
            names = dict(zip(self.priors, values, strict=True))
            log = np.log(jacobian) + sum(map(np.log, widths))
            log = log + sum(call(prior, LAWS).logpdf(names[name]) for name, prior in self.priors.items())
            for u, y in zip(self.u, self.data(), strict=True):
                log = log + call(self.noise, NOISES, y, evaluate(self.predict, names | {"u": u}), **names)
        log = np.nan_to_num(log, nan=-np.inf, neginf=-np.inf)
        evidence = special.logsumexp(log)
        held = log > evidence - 30
        weights = np.exp(log[held] - evidence)
        return evidence, {
            name: quantiles(np.broadcast_to(names[name], log.shape)[held], weights) for name in names
        }


def quantiles(values, weights):
    distinct, places = np.unique(values, return_inverse=True)
    masses = np.bincount(places, weights)
    return np.interp([0.05, 0.5, 0.95], np.cumsum(masses) - masses / 2, distinct)


PROBLEMS = {
    "product-of-three": Problem(
        {"a": "uniform(0, 5)", "b": "lognormal(0, 1)", "c": "uniform(0.2, 4)"},
        "a * b / c * u", "normal(0.05)", {"a": 2, "b": 1, "c": 1}, np.linspace(0.2, 2, 8),
        [axis((1e-3, 5, 300), log=True), axis((0.2, 4, 150)), axis((1.9, 2.1, 40))],
        lambda a, c, p: (a, p * c / a, c, c / a),
    ),
    "ring": Problem(
        {"px": "normal(0.5, 1)", "py": "normal(0, 2)"},
        "u * sqrt(px^2 + py^2)", "normal(0.01)", {"px": 1.5, "py": 0}, np.linspace(1, 2, 5),
        [axis((1.47, 1.53, 80)), axis((0, 2 * np.pi, 3000))],
        lambda r, angle: (r * np.cos(angle), r * np.sin(angle), r),
    ),
    "three-aliases": Problem(
        {"f": "uniform(0, 1.6)", "A": "lognormal(0, 1)", "sigma": "loguniform(0.01, 10)"},
        "A * cos(2 * pi * f * u)", "normal(sigma)", {"f": 0.21, "A": 1, "sigma": 0.3}, np.arange(60.0),
        [axis((0.208, 0.212, 60), (0.788, 0.792, 60), (1.208, 1.212, 60)),
         axis((0.7, 1.3, 60)), axis((0.15, 0.45, 60))],
    ),
    "two-decays": Problem(
        {"k1": "lognormal(0, 2)", "k2": "lognormal(-0.7, 2)", "A": "uniform(0, 1e4)"},
        "A * (exp(-k1 * u) + exp(-k2 * u))", "poisson", {"k1": 3, "k2": 0.3, "A": 400},
        np.geomspace(0.05, 10, 14),
        [axis((0.22, 0.4, 60), (1.5, 6, 90)), axis((0.22, 0.4, 60), (1.5, 6, 90)), axis((340, 460, 60))],
    ),
    "saturated": Problem(
        {"V": "lognormal(0, 2)", "K": "loguniform(1e-3, 1e5)"},
        "V * u / (K + u)", "lognormal(0.02)", {"V": 30, "K": 100}, np.linspace(0.1, 1, 10),
        [axis((1, 1e5, 1500), log=True), axis((0.27, 0.36, 300))],
        lambda K, slope: (slope * K, K, K),
    ),
    "needle-in-decades": Problem(
        {"D": "uniform(0, 1e3)", "sigma": "loguniform(1e-3, 10)"},
        "exp(-1e3 * D * u)", "laplace(sigma)", {"D": 1e-3, "sigma": 0.02}, np.linspace(0.1, 3, 15),
        [axis((1e-4, 8e-4, 40), (8e-4, 1.2e-3, 300), (1.2e-3, 1e3, 100), log=True),
         axis((1e-3, 10, 400), log=True)],
    ),
    "two-camps": Problem(
        {"m": "cauchy(0, 5)", "s": "lognormal(-2, 0.3)"},
        "m + 0 * u", "student_t(1, s)", {"m": np.array([-2, -2, -2, 2, 2, 2]), "s": 0.1}, np.zeros(6),
        [axis((-30, -5, 100), (-5, 5, 3000), (5, 30, 100)), axis((0.02, 1, 200), log=True)],
    ),
    "change-point": Problem(
        {"c": "uniform(0, 100)", "h": "normal(0, 1)"},
        "h * (u > c)", "normal(0.5)", {"c": 37, "h": 0.6}, np.arange(2.5, 100, 5),
        [axis((0, 100, 2000)), axis((-4, 4, 400))],
    ),
    "four-corners": Problem(
        {"a": "normal(0.3, 1)", "b": "normal(-0.2, 1)", "sigma": "exponential(1)"},
        "a^2 * u + b^2 * u^2", "normal(sigma)", {"a": 1, "b": 1.2, "sigma": 0.03}, np.linspace(-1, 1, 12),
        [axis((-1.05, -0.95, 70), (0.95, 1.05, 70)), axis((-1.25, -1.15, 70), (1.15, 1.25, 70)),
         axis((0.005, 0.1, 80))],
    ),
    "faint-peak": Problem(
        {"A": "exponential(2)", "c": "uniform(0, 50)", "w": "lognormal(0, 0.5)"},
        "A * exp(-((u - c) / w)^2 / 2)", "normal(0.2)", {"A": 0.6, "c": 31, "w": 1}, np.arange(0.5, 50),
        [axis((1e-3, 5, 90), log=True), axis((0, 50, 500)), axis((0.1, 8, 40), log=True)],
    ),
}  # fmt: skip

if __name__ == "__main__":
    for name, problem in PROBLEMS.items():
        folder = Path(sys.argv[1]) / name
        folder.mkdir(parents=True, exist_ok=True)
        evidence, points = problem.answer()
        (folder / "problem.yaml").write_text(f"# The log evidence is {evidence:.3f}.\n{problem.yaml()}")
        (folder / "data.csv").write_text(problem.table())
        lines = [f"{key},{','.join(map(str, values))}\n" for key, values in points.items()]
        (folder / "reference.csv").write_text("name,q5,q50,q95\n" + "".join(lines))
