"""Stores that earlier releases wrote, as SQL dumps named by format version and stage."""

import contextlib
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from support import rows, settings

STORES = Path(__file__).parent / "stores"


def restore(desk, name):
    (desk.path / "out").mkdir()
    with contextlib.closing(sqlite3.connect(desk.path / "out/run.db")) as db:
        db.executescript((STORES / f"{name}.sql").read_text())


def exact_means(data):
    """By quadrature. The stored problem is -(k u')' = 1 with k constant on each half of [0, 1].

    Some stores add parameters that leave the posterior of k and sigma as it is.
    """
    x, measured = np.array([[float(row["x"]), float(row["u"])] for row in rows(data)]).T
    logs = np.meshgrid(*[np.linspace(-1.5, 2, 120)] * 2, np.linspace(-8, -2, 50), indexing="ij", sparse=True)
    left, right, sigma = (np.exp(each)[..., None] for each in logs)
    flux = (right + 3 * left) / (4 * (left + right))
    u = np.where(x < 0.5, (flux * x - x**2 / 2) / left, (flux * (x - 1) - (x**2 - 1) / 2) / right)
    misfit = (((u - measured) / sigma) ** 2 / 2 + np.log(sigma)).sum(axis=-1)
    weights = np.exp(-misfit - (logs[0] ** 2 + logs[1] ** 2 + (logs[2] + 4) ** 2) / 2)
    return [(weights * np.exp(each)).sum() / weights.sum() for each in logs]


@pytest.mark.sanitized
@pytest.mark.parametrize("name", sorted(path.stem for path in STORES.iterdir()))
def test_an_old_store_carries_on_to_the_exact_posterior(desk, name):
    restore(desk, name)
    # A surrogate by differences seldom reaches sigma's heavy tail, so its mean's error settles later.
    draws = 2000 if name == "4-correcting" else 500
    desk.call("resume", "out", "--jobs", 1, *settings(f"sampler.draws={draws}"))
    data = desk.sql("SELECT content FROM files WHERE name = 'data.csv'")[0][0].decode()
    summary = desk.summary()
    for row, mean in zip((summary[key] for key in ("k[0]", "k[1]", "sigma")), exact_means(data), strict=True):
        assert row["mean"] == pytest.approx(mean, abs=4.5 * row["mcse_mean"])
    assert desk.sql("PRAGMA user_version") == [(5,)]


@pytest.mark.parametrize("name", ["1-finished", "2-finished", "3-finished", "4-finished"])
def test_an_old_store_keeps_its_draws(desk, name):
    restore(desk, name)
    blocks = desk.sql("SELECT content FROM draws WHERE series = 0 ORDER BY chain, first")
    stored = np.frombuffer(b"".join(block for (block,) in blocks)).reshape(2, 60, 4)[..., 1:]
    desk.call("report", "out")
    desk.call("resume", "out", "--jobs", 1, *settings("sampler.draws=80"))
    exported = np.loadtxt(desk.draws().splitlines()[1:], delimiter=",").reshape(2, 80, 5)
    assert np.array_equal(exported[:, :60, 2:], stored)
