"""Tables as loggers write them: chosen rows, conversions, and dates."""

import datetime as dt
import json
import os
import random

import pytest
from support import SHARED, needs_shared

CLOCK = "clock: {zero: 2016-06-27 12:00, unit: h}\n"


def write(desk, data, columns="t: 1, value: 2", keys="", head=CLOCK, predict="t"):
    desk.problem(
        f"{head}parameters: {{a: 'normal(0, 1)'}}\nobservations:\n"
        f"  g: {{file: data.csv, columns: {{{columns}}}, {keys} "
        f"predict: '{predict} + a', noise: normal(1)}}\n",
        data,
    )


def read(desk, *words, **options):
    write(desk, *words, **options)
    return desk.solve()["predictions"]["g"]


def refusal(desk, *words, **options):
    write(desk, *words, **options)
    return desk.call("solve", "problem.yaml", status=2).stderr


FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y/%m/%d %H:%M:%S",
    "%Y%m%dT%H%M%S",
    "%d/%m/%Y %H:%M:%S",
    "%-m/%-d/%y %-I:%M:%S %p",
    "%d.%m.%y %H:%M:%S",
    "%d-%b-%y %H:%M:%S",
    "%d%b%Y:%H:%M:%S",
    "%B %-d, %Y %I:%M:%S%p",
    "%a %b %e %H:%M:%S %Y",
    "%a, %d %b %Y %H:%M:%S +0000",
    "%H:%M:%S %d/%m/%Y",
]


@pytest.mark.sanitized
def test_random_moments_read_back_in_every_form_whatever_the_machines_zone(desk):
    rng, zero = random.Random(1), dt.datetime(2016, 6, 27, 12)
    seconds = [0, 43200, *(rng.randrange(-(10**8), 10**8) for _ in range(200))]
    separators = [rng.choice(";\t,") for _ in FORMATS]
    for k, (form, separator) in enumerate(zip(FORMATS, separators, strict=True)):
        quote = '"' * (separator in form)
        cells = ((zero + dt.timedelta(seconds=s)).strftime(form) for s in seconds)
        desk.write(
            f"{k}.csv", "".join(f"{quote}{cell}{quote}{separator}{rng.randrange(99)}\n" for cell in cells)
        )
    groups = "".join(
        f"  g{k}: {{file: {k}.csv, columns: {{t: 1, value: 2}}, predict: 3600 * t + a, noise: normal(1)}}\n"
        for k in range(len(FORMATS))
    )
    desk.write("problem.yaml", f"{CLOCK}parameters: {{a: 'normal(0, 1)'}}\nobservations:\n{groups}")
    found = desk.solve(env=os.environ | {"TZ": "XXX-5:45YYY,M3.2.0,M11.1.0", "LC_ALL": "de_DE.UTF-8"})
    for form, times in zip(FORMATS, found["predictions"].values(), strict=True):
        assert times == pytest.approx(seconds, abs=1e-6), form


@pytest.mark.parametrize(
    ("data", "options", "hours"),
    [
        ("2016-06-28,1\n2016-06-28 06:00,1\n", {}, [12, 18]),
        ("2016-06-28 1:00:00 PM 5\n", {"columns": "t: {column: [1, 2, 3]}, value: 4"}, [25]),
        ("day;hour;v\n28.06.2016;13:30;1,5\n", {"columns": "t: {column: [day, hour]}, value: v"}, [25.5]),
        ("01/07/2016,1\n", {"columns": "t: {column: 1, format: '%d/%m/%Y'}, value: 2"}, [84]),
        ("2016180,1\n", {"columns": "t: {column: 1, format: '%Y%j'}, value: 2"}, [12]),
        ("30/06/2016,1\n01/07/2016,2\n", {"keys": "lines: [2, 2],"}, [84]),
        ("0:00:36,1\n30:30:00,1\n", {"head": "clock: {zero: '0:00:00', unit: h}\n"}, [0.01, 30.5]),
        ("1:30:00 PM,1\n", {}, [1.5]),
        (
            "2016-10-30T02:30+02:00,1\n2016-10-30T02:30+01:00,1\n",
            {"head": "clock: {zero: 2016-10-30T00:00Z, unit: h}\n"},
            [0.5, 1.5],
        ),
        ("5\n", {"columns": "value: 1", "keys": "at: {t: 28 June 2016},"}, [12]),
        (
            "v,t\n1,2\n-999.0,x\nERR,4\n1,5\n",
            {"columns": "t: t, value: v", "keys": "missing: [-999, ERR],"},
            [2, 5],
        ),
        (
            "w,t,v\nA,1,0\nB,?,0\nC,3,0\n",
            {"columns": "t: t, value: v", "keys": "where: {w: [A, C]},"},
            [1, 3],
        ),
        (
            "t,v\n1,0\noops\n3,0\n4,0\nend,of,it\n",
            {"columns": "t: t, value: v", "keys": "lines: [4, 5],"},
            [3, 4],
        ),
        ("y is x squared\nData:  y  x\n 1 7\n 2 8\n", {"columns": "t: x, value: y"}, [7, 8]),
        (
            "01/02/65,1\n",
            {
                "columns": "t: {column: 1, format: '%d/%m/%y'}, value: 2",
                "head": "clock: {zero: 1965-01-31, unit: h}\n",
            },
            [24],
        ),
        ("23:00:00,1\n01:00:00,1\n", {"columns": "t: {column: 1, convert: value}, value: 2"}, [11, -11]),
        ("0,1\n5,1\n", {"head": "clock: {zero: 1965-01-31, unit: h}\n"}, [0, 5]),
        (
            "2016-06-27 14:00 +01:00 5\n",
            {
                "columns": "t: {column: [1, 2, 3]}, value: 4",
                "head": "clock: {zero: 2016-06-27 12:00Z, unit: h}\n",
            },
            [1],
        ),
        (
            "86400,1\n",
            {"head": CLOCK + "constants: {day: 1/24/3600}\n", "predict": "t * day + 0/24/3600"},
            [1],
        ),
        ("r,t,v\n1.1,1,0\n1.10,2,0\n", {"columns": "t: t, value: v", "keys": "where: {r: '1.10'},"}, [2]),
        (
            "t\u20131,v\n1,\u2212999\n2,0\n",
            {"columns": "t: t\u20131, value: v", "keys": "missing: [\u2212999],"},
            [2],
        ),
        ("99.5\n1 0 0\n2 0 0\n", {}, [1, 2]),
        (
            "120,0\n",
            {"columns": "t: {column: 1, convert: value / hour}, value: 2", "head": "constants: {hour: 60}\n"},
            [2],
        ),
    ],
)
def test_rows_are_chosen_and_converted(desk, data, options, hours):
    assert read(desk, data, **options) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            "01/07/16 1:00 PM,1\n02/07/16 1:00 PM,1\n",
            {},
            'format: "%d/%m/%y %I:%M %p"}, or with "%m/%d/%y %I:%M %p"',
        ),
        ("16/06/27,1\n16/06/28,1\n", {}, "%y/%m/%d"),
        ("13/07/2016,1\n07/14/2016,1\n", {}, "another order"),
        ("2016-02-30,1\n", {}, "not a date of the calendar"),
        ("2016-06-28 10:00,1\n", {"head": ""}, "clock: {zero: 2016-06-28 10:00:00, unit: h}"),
        ("5\n", {"columns": "value: 1", "keys": "at: {t: 2016-06-28},", "head": ""}, "needs a clock"),
        ("2016-06-28 10:00:00 5\n", {"columns": "t: 1, value: 3"}, "column: [1, 2]"),
        ("2016-06-28 10:00:00 5\n", {"columns": "t: 2, value: 3"}, "column: [1, 2]"),
        ("12:30,1\n", {}, "%M:%S"),
        ("23:59:00,1\n00:01:00,1\n", {}, "next day"),
        ("2016-06-28T01:00+02:00,1\n2016-06-28T01:00+01:00,1\n", {}, "another time zone"),
        ("2016-06-28,1\n17,1\n", {}, "not a date"),
        (
            "w,t,v\nA,1,0\n",
            {"columns": "t: t, value: v", "keys": "where: {w: [A, a]},"},
            "no row of data.csv has 'a'",
        ),
        ("42549,1\n42550,1\n", {}, "convert: (value - 42548.5) * 86400 / 3600"),
        ("1,0\n", {"predict": "(t < 2016-06-28)"}, "a date cannot be part of a formula"),
        ("23:50,1\n00:10,1\n", {"columns": "t: {column: 1, format: '%H:%M'}, value: 2"}, "next day"),
        ("31 Dec,1\n01 Jan,1\n", {"columns": "t: {column: 1, format: '%d %b'}, value: 2"}, "next year"),
        ("01:00:00,1\n", {"head": "clock: {zero: 2016-06-27 23:00, unit: h}\n"}, "before clock.zero"),
        ("2016-06-28 10:00 +01:00 5\n", {"columns": "t: {column: [1, 2]}, value: 4"}, "column: [1, 2, 3]"),
        ("20160628,1\n20160701,1\n", {}, 'format: "%Y%m%d"'),
        ("201606281230,1\n", {}, 'format: "%Y%m%d%H%M"'),
        ("2016.5,1\n2017.2,1\n", {}, "counted in years"),
        ("1,0\n", {"predict": "(t < 1/7/2016)"}, "a date cannot be part of a formula"),
        ("2016-06-28,ND\n2016-06-29,1\n", {}, "data.csv:1"),
        ("w,v\nA,ND\nA,1\n", {"columns": "value: v", "keys": "at: {t: 1}, where: {w: A},"}, "'ND'"),
        (
            "r,t,v\n1.1,1,0\n1.10,2,0\n",
            {"columns": "t: t, value: v", "keys": "where: {r: 1.10},"},
            "in quotes",
        ),
        ("1467100000,1\n", {}, "Unix seconds"),
        ("1,0\n", {"keys": "lines: [5, 6],"}, "beyond the end"),
        (b"MATLAB 5.0 MAT-file\0\1", {}, "a MATLAB .mat file"),
        (b"\x89HDF\r\n\x1a\n\0", {}, "HDF5"),
    ],
)
def test_what_is_open_to_doubt_is_refused(desk, data, options, message):
    assert message in refusal(desk, data, **options)


def test_dates_serve_in_the_model_the_report_and_a_simulated_twin(desk):
    desk.problem(
        CLOCK
        + """\
tables: {q: {file: data.csv, columns: {argument: when, value: q}}}
parameters: {a: "normal(1, 0.1)"}
model:
  type: ode
  time: {start: 2016-06-28, events: [{at: 2016-06-29 00:00, set: {u: 0}}]}
  equations: {u: {rate: a * q(t)}}
observations:
  u: {file: data.csv, columns: {t: when, value: {column: u, convert: 2 * value}},
      lines: [3, 9], predict: u, noise: normal(1)}
""",
        "when,q,u,note\n2016-06-27,2,9,\n2016-06-28 06:00,2,6,\n2016-06-28 07:00,,,plugged in\n"
        "2016-06-29 01:00,2,1,\n2016-07-01 00:00,2,48,\n",
    )
    assert desk.solve()["predictions"]["u"] == pytest.approx([12, 2, 96])
    desk.run()
    assert "30 Jun" in desk.read("out/report.html")
    desk.call("simulate", "problem.yaml", "-o", "twin")
    assert "predicted" in desk.call("solve", "twin/problem.yaml").stdout


@needs_shared
def test_a_lone_number_above_the_data_is_a_title(desk):
    assert read(desk, (SHARED / "as-saved/lone-number-first.dat").read_bytes())[0] == 0.00125


def test_a_twins_times_are_not_taken_for_counted_dates(desk):
    write(desk, "2024-03-01 12:00,1\n2024-03-01 13:00,1\n", head="clock: {zero: 2024-03-01, unit: s}\n")
    desk.call("simulate", "problem.yaml", "-o", "twin")
    twin = json.loads(desk.call("solve", "twin/problem.yaml", "--json").stdout)
    assert twin["predictions"]["g"] == pytest.approx([43200, 46800])


def test_elapsed_hours_are_not_shown_as_dates(desk):
    write(
        desk,
        "".join(f"{h}:00:00,{h}\n" for h in range(0, 150, 10)),
        head="clock: {zero: '0:00:00', unit: h}\n",
    )
    desk.run()
    assert " Jan<" not in desk.read("out/report.html")
