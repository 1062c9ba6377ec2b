"""Every shipped example, and every problem file in the manual."""

import subprocess

import pytest
from support import CONFIGS, ROOT, named_blocks, rows, skip_if_sanitized

# The values that each example's data were simulated from. The three outside simulators have their
# own test.
TRUTHS = {
    "aquifer": {"T": 12, "S": 2e-4, "sigma": 0.02},
    "bracket": {"E": 70000, "nu": 0.33, "bed": 900},
    "echo": {"depth": 2.6, "speed": 2.3},
    "viscometer": {"eta": 12, "relaxation": 0.08, "n": 0.55},
    "buried-pipe": {"k_soil": 1.6, "k_backfill": 0.7},
    "cooling-fin": {"k": 180, "h": 25},
    "darcy": {},
    "diffusion-cell": {"D": 2e-5, "partition": 3},
    "leak": {"east": 27, "north": 24, "leak": 40},
    "tomography": {"T[0]": 20, "T[7]": 5, "T[17]": 60},
    "epidemic": {"beta": 0.55, "recovery": 0.2, "seed_cases": 4, "R0": 2.75},
    "heat-wave": {"diffusivity": 35, "loss": 0.002},
    "heated-slab": {"k": 1.4, "C": 2e6, "h": 12, "sigma": 0.1},
    "invasion": {"D": 2, "r": 1.1, "K": 60},
    "patchwork": {"stiffness[14]": 1, "stiffness[13]": 0.15},
    "vibrating-plate": {"E": 70, "nu": 0.33, "sigma": 0.002},
}


def test_no_example_is_left_out():
    assert {path.name for path in CONFIGS.iterdir()} == {*TRUTHS, "fin-command", "fin-plugin", "fin-umbridge"}


@pytest.mark.parametrize("name", TRUTHS)
def test_an_example_recovers_its_truth(desk, name):
    skip_if_sanitized(name == "tomography")
    desk.example(name)
    done = desk.run()
    assert "This run can be trusted." in done.stdout and "warning" not in done.stderr
    assert "needs gnuplot" not in desk.read("out/report.html")
    assert desk.record()["local_updates"] == (name in ("patchwork", "tomography"))
    for parameter, truth in TRUTHS[name].items():
        row = desk.summary()[parameter]
        assert row["mean"] == pytest.approx(truth, abs=3.5 * row["sd"])


@pytest.mark.long
def test_tomography_stops_at_max_time_on_local_updates(desk):
    desk.example("tomography")
    desk.run("sampler={survey: 0, warmup: 8, draws: 100000, max_draws: 100000, max_time: 40}", status=3)
    assert desk.record()["local_updates"] and desk.record()["draws"] > 0


def test_the_first_releases_examples_are_still_those_that_are_run():
    line = [
        "git",
        "-C",
        ROOT,
        "diff",
        "--name-only",
        "--no-renames",
        "--diff-filter=a",
        "d204146",
        "--",
        "configs",
    ]
    done = subprocess.run(line, capture_output=True, text=True)
    if done.returncode:
        pytest.skip("the history is absent")
    assert done.stdout == ""


def test_the_sampler_campaign_runs_every_sampler(desk):
    desk.example("aquifer")
    short = ["--set", "sampler={draws: 20, warmup: 20, chains: 2}", "--set", "model.domain.cells=20"]
    desk.call("campaign", "samplers.yaml", "-o", "out", *short)
    estimates = [float(row["q50"]) for row in rows(desk.read("out/campaign.csv")) if row["name"] == "T"]
    assert estimates == pytest.approx([12] * 8, rel=0.05)


PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if named_blocks(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_problem_files_run(desk, page):
    desk.example("aquifer")
    desk.example("cooling-fin")
    blocks = named_blocks(page)
    for name, text in blocks:
        desk.write(name, text)
    for name, text in blocks:
        if name.endswith(".yaml"):
            command = "campaign" if text.startswith("problem:") else "run"
            assert "Do not trust" not in desk.call(command, name, "-o", f"out-{name}").stdout
