"""Bad input gets its file, line and cause; input as people save it is read rightly."""

import os
import re

import pytest
from support import CONFIGS, LINE, LINE_DATA, SHARED, needs_shared, settings

FIN = (CONFIGS / "cooling-fin/problem.yaml").read_text()

# What to replace in the cooling fin, with what, and what the message must say about that line.
SLIPS = [
    ("diffusion: k", "difusion: k", "did you mean 'diffusion'"),
    ("diffusion: k", "diffusion: K", "did you mean 'k'"),
    ("diffusion: k", "diffusion:", "has no value"),
    ("diffusion: k", "diffusion: -1", "is negative"),
    ("diffusion: k", "diffusion: k ** 2", "write ^"),
    ("diffusion: k", "diffusion: k * (x = 0)", "write =="),
    ("diffusion: k", "diffusion: x < 1 ? k : 2", "in quotes"),
    ("diffusion: k", "diffusion: k * t", "storage"),
    ("      diffusion: k", "\tdiffusion: k", "tab"),
    ("diffusion: k", "diffusion:\u00a0k", "no-break space"),
    ("      diffusion: k", "\u00a0" * 6 + "diffusion: k", "no-break space"),
    ("name: cooling-fin", "```yaml", "Remove the ``` lines"),
    ("h: lognormal(log(20), 0.7)", "k: normal(0, 1)", "repeated"),
    ("h: lognormal(log(20), 0.7)", "q: normal(0, 1)", "used twice"),
    ("h: lognormal(log(20), 0.7)", "x: normal(0, 1)", "reserved"),
    ("lognormal(log(20), 0.7)", "{prior: normal(0, 1)}", "split at its comma"),
    ("lognormal(log(20), 0.7)", "{prior: flat, lower: 2, upper: 1}", "wrong way round"),
    ("lognormal(log(20), 0.7)", "uniform(2, 1)", "wrong way round"),
    ("lognormal(log(20), 0.7)", "{prior: 'beta(1, 1)', lower: 2}", "no probability"),
    ("lognormal(log(20), 0.7)", "{prior: 'beta(1, 1)', init: 2}", "between the bounds"),
    ("lognormal(log(20), 0.7)", "lognormal(1, -1)", "above 0"),
    ("lognormal(log(20), 0.7)", "lognormal(1)", "takes 2 arguments"),
    ("lognormal(log(20), 0.7)", "lognormal(h, 1)", "listed before it"),
    ("lognormal(log(20), 0.7)", "lognorml(1, 1)", "did you mean 'lognormal'"),
    ("lognormal(log(20), 0.7)", "{prior: flat, size: 1e9}", "limit"),
    ("lognormal(log(20), 0.7)", "{prior: flat, field: cells, shape: [300]}", "too coarse"),
    ("lognormal(log(20), 0.7)", "{prior: flat, field: cells, shape: [2, 2]}", "has 1 axes"),
    ("x: [0, 0.25]", "x: [0.25, 0]", "wrong way round"),
    ("cells: 200", "cells: 200, spacing: log", "above 0"),
    ("cells: 200", "cells: 1e5, y: [0, 1]", "limit"),
    ("x_min: {flux: q}", "y_min: {flux: q}", "there is no boundary 'y_min'"),
    ("x_min: {flux: q}", "x_min: 3", "must be one of"),
    ("type: pde", "type: PDE", "did you mean 'pde'"),
    ("file: thermocouples.csv", "file: absent.csv", "No such file"),
    ("value: warming_K", "value: warming_C", "did you mean 'warming_K'"),
    ("x: position_m", "x: position_m, t: position_m", "steady"),
    ("normal(0.3)", "normal(0)", "above 0"),
    ("normal(0.3)", "normal(warming, 0.3)", "normal(sd)"),
    ("predict: warming", "predict: " + "1+" * 3000 + "1", "limit"),
    ("name: cooling-fin", "name: " + "[" * 99 + "]" * 99, "limit"),
    ("name: cooling-fin", "sampler: {method: lmc, integrator: secant}", "valid: euler"),
]


@pytest.mark.parametrize(("old", "new", "cause"), SLIPS, ids=[slip[1][:40] for slip in SLIPS])
def test_a_slip_is_refused_with_its_line(desk, old, new, cause):
    desk.example("cooling-fin")
    desk.write("problem.yaml", FIN.replace(old, new, 1))
    line = FIN[: FIN.index(old)].count("\n") + 1
    message = desk.run(status=2).stderr
    assert f"problem.yaml:{line}: " in message and cause in message
    assert not (desk.path / "out").exists()


@pytest.mark.parametrize(
    ("example", "setting", "message"),
    [
        ("cooling-fin", "model.domain.x=[0, 0.2]", r"thermocouples.csv:11: x = 0.225 is outside the domain"),
        ("cooling-fin", "model.equations.warming.source=h", r"problem.yaml:\d+: .*no unique solution"),
        ("cooling-fin", "observations.thermocouples.noise=poisson", r"thermocouples.csv:2: .*whole number"),
        ("cooling-fin", "constants.Q=1", r"--set constants.Q=1: .*did you mean 'q'"),
        ("cooling-fin", "sampler.chain=1", r"--set sampler.chain=1: .*did you mean 'chains'"),
        ("aquifer", "model.time.start=1", r"wells.csv:2: t = 0.02 is before the start"),
        ("aquifer", "derived.far_drawdown.at.x=1e9", r"outside the domain"),
    ],
)
@pytest.mark.sanitized
def test_a_problem_that_makes_no_sense_is_refused(desk, example, setting, message):
    desk.example(example)
    assert re.search(message, desk.run(setting, status=2).stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "no command"),
        (["rum"], "did you mean 'run'"),
        (["run"], "usage"),
        (["run", "p.yaml", "--job", "2"], "did you mean '--jobs'"),
        (["run", "p.yaml", "--jobs", "0"], "whole number"),
        (["export", "."], "usage"),
        (["summary", "."], "not a run folder"),
        (["init", "aquifier"], "did you mean 'aquifer'"),
    ],
)
def test_bad_usage_gives_status_2(desk, words, message):
    done = desk.call(*words, status=2)
    assert message in done.stderr and not done.stdout


def test_an_alias_bomb_and_a_huge_file_are_refused(desk):
    levels = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}' if k else '1'] * 10)}]" for k in range(12)]
    desk.problem("\n".join(levels))
    assert "aliases expanded" in desk.run(status=2).stderr
    desk.problem()
    os.truncate(desk.path / "data.csv", 1 << 30)
    assert "limit of 256 MiB" in desk.run(status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_problem_files_in_any_encoding_and_locale(desk, encoding, line_end):
    desk.problem()
    plain = desk.solve()
    text = LINE.replace("data.csv", "mesures d'été/série 1.csv").replace("\n", line_end)
    desk.write("mesures d'été/série 1.csv", LINE_DATA)
    desk.write("problem.yaml", text.encode(encoding))
    assert desk.solve(env=os.environ | {"LC_ALL": "de_DE.UTF-8"}) == plain


def test_aliases_and_merge_keys_are_copies(desk):
    desk.problem(
        LINE.replace("  line:", "  line: &first") + "  again: {<<: *first, predict: a + 7}\n  same: *first\n"
    )
    predictions = desk.solve(*settings("observations.same.predict=a + 9"))["predictions"]
    assert [values[0] for values in predictions.values()] == [0, 7, 9]


def test_check_shows_rows_ranges_and_what_was_skipped(desk):
    desk.problem(data=LINE_DATA + "5,NA\n6,\n")
    done = desk.call("check", "problem.yaml")
    assert "5 rows read" in done.stdout and "2 skipped" in done.stdout and "from 1.1 to 9.1" in done.stdout


def test_petsc_options_pass_through(desk):
    desk.example("cooling-fin")
    done = desk.call("solve", "problem.yaml", "--", "-ksp_type", "cg", "-ksp_view", "-ksp_typo")
    assert "type: cg" in done.stdout and "-ksp_typo" in done.stderr


@needs_shared
@pytest.mark.parametrize(
    ("name", "columns", "count", "first", "last"),
    [
        ("comment-header.txt", "{x: time (min), value: head (m)}", 34, (0.1, -0.04), (830, -1.088)),
        ("no-header.dat", "{x: 1, value: 2}", 35, (1.5, 0.015), (845, 0.716)),
        ("logger-latin1-preamble.csv", "{x: Time, value: Temp Q}", 2000, (1, 21.0), (2001, 21.2)),
        ("spreadsheet-bom.csv", "{x: Column, value: AvgDens}", 190, (1, 1.25e-3), (38, 1.68e-3)),
    ],
)
def test_real_files_are_read_rightly(desk, name, columns, count, first, last):
    desk.problem(data=(SHARED / "as-saved" / name).read_bytes())
    lines = desk.call("solve", "problem.yaml", *settings(f"observations.line.columns={columns}")).stdout
    table = [tuple(map(float, line.split()[:2])) for line in lines.split("predicted\n")[1].splitlines()]
    assert (len(table), table[0], table[-1]) == (count, first, last)


def test_rows_that_pass_for_comments_are_warned_of(desk):
    desk.problem(data="id,x,y\n#1,0,1\nb,1,2\n!3,2,3\n# the end\n")
    assert "data.csv:2: this line and 1 more look like data" in desk.call("check", "problem.yaml").stderr


def test_a_system_that_is_singular_at_some_values_fails_there(desk):
    desk.example("cooling-fin")
    sink = settings("model.equations.warming.source=-max(0, h - 50) * warming")
    assert "singular" in desk.call("solve", "problem.yaml", *sink, status=1).stderr


def test_solve_shows_the_digits_that_tell_values_apart(desk):
    desk.problem(
        LINE.replace("a + b * x", "1e6 + (x - 1.7e9) / 250"),
        "x,y\n1700000000.25,1000000.002\n1700000001,1000000.001\n",
    )
    table = desk.call("solve", "problem.yaml").stdout.split("predicted")[1].split()
    assert table == [
        "1700000000.25",
        "1000000.002",
        "1000000.001",
        "1700000001",
        "1000000.001",
        "1000000.004",
    ]


def test_a_named_formula_can_be_set_and_a_misspelt_one_is_refused(desk):
    desk.problem("formulas: {trend: a + b * x}\n" + LINE.replace("a + b * x", "trend"))
    assert desk.solve("--set", "formulas.trend=x^2")["predictions"]["line"] == [0, 1, 4, 9, 16]
    error = desk.call("solve", "problem.yaml", "--set", "formulas.trnd=1", status=2).stderr
    assert "did you mean 'trend'" in error
