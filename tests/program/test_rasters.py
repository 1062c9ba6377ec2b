"""Tables of several arguments, from rows, ESRI ASCII grids and netCDF variables."""

import netCDF4
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from support import MPIEXEC, assert_gaussian, linear_posterior

READER = """\
{head}
tables: {{f: {table}}}
parameters: {{a: "normal(0, 1)"}}
observations:
  g: {{file: data.csv, columns: {{x: x, y: y, s: s, value: v}}, predict: "{predict}", noise: normal(1)}}
"""
X, Y = np.array([10.0, 12, 14, 16]), np.array([-3.0, -1, 1])
VALUES = np.array([[1.0, 4, 2], [7, 3, 5], [0, 8, 6], [9, 2.5, 1]])  # by x, then y
PLACES = np.array([[10, -3], [10.5, 0.2], [15.9, -2.5], [13, -1], [16, 1], [9, 0], [17, 5]])


def lines(header, table):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in table)


def esri(values, header):
    size = f"NCOLS {values.shape[0]}\nnrows {values.shape[1]}\n"
    return size + header + "\n" + "\n".join(" ".join(map(str, row)) for row in values.T[::-1]) + "\n"


def pose(desk, table, places=PLACES, predict="f(x, y) + a", head=""):
    data = lines("x,y,s,v", [[*place, 0, 0][:4] for place in places])
    desk.problem(READER.format(table=table, predict=predict, head=head), data)


def read(desk, table, **options):
    pose(desk, table, **options)
    return desk.solve()["predictions"]["g"]


def refusal(desk, table, status=2, **options):
    pose(desk, table, **options)
    return desk.call("check", "problem.yaml", status=status).stderr


def expected(axes=(X, Y), values=VALUES, places=PLACES):
    inside = np.clip(places, [axis[0] for axis in axes], [axis[-1] for axis in axes])
    return pytest.approx(RegularGridInterpolator(axes, values)(inside), abs=1e-12)


def grid_rows():
    return [(x, y, VALUES[i, j]) for i, x in enumerate(X) for j, y in enumerate(Y)]


def write_netcdf(path, axes, values, kind="f8", form="NETCDF4", fill=None, units=None, **attributes):
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, knots in axes.items():
            file.createDimension(name, len(knots))
            file.createVariable(name, "f8", name)[:] = knots
        if units:
            file["time"].units = units
        variable = file.createVariable("v", kind, tuple(axes), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[:] = values


ROWS = "{file: f.csv, columns: {argument: [x, y], value: v}}"
NETCDF = "{file: f.nc, variable: v}"


def test_rows_in_any_order_are_multilinear_in_three_arguments(desk):
    random = np.random.default_rng(1)
    axes = [np.sort(random.uniform(0, 1, count)) for count in (4, 3, 5)]
    values, places = random.normal(size=(4, 3, 5)), random.uniform(0, 1, (40, 3))
    table = [[axes[0][i], axes[1][j], 60 * axes[2][k], value] for (i, j, k), value in np.ndenumerate(values)]
    desk.write("f.csv", lines("x,y,minutes,v", random.permutation(table)))
    entry = "{file: f.csv, columns: {argument: [x, 2, {column: minutes, convert: value / 60}], value: v}}"
    assert read(desk, entry, places=places, predict="f(x, y, s) + a") == expected(axes, values, places)


def test_a_date_and_a_time_in_two_columns_stay_one_argument(desk):
    clock = "clock: {zero: 2020-01-01, unit: h}"
    desk.write("f.csv", "x,y,v\n2020-01-01,06:00:00,1\n2020-01-02,02:00:00,3\n")
    assert read(desk, ROWS, places=[[11, 0]], predict="f(x) + a", head=clock) == [1.5]
    desk.write("f.csv", lines("x,y,v", grid_rows()))
    assert read(desk, ROWS, head=clock) == expected()


def test_an_incomplete_or_repeated_grid_is_refused_at_its_line(desk):
    table = grid_rows()
    desk.write("f.csv", lines("x,y,v", table[:4] + table[5:]))
    assert "f.csv:8: the grid is incomplete: beside this row, there is none for (12, -1)" in refusal(
        desk, ROWS
    )
    desk.write("f.csv", lines("x,y,v", [*table, table[4]]))
    assert "f.csv:14: the arguments (12, -1) are also on line 6" in refusal(desk, ROWS)
    desk.write("f.csv", lines("x,y,v", table))
    assert "it takes 2, not 1" in refusal(desk, ROWS, predict="f(x) + a")
    desk.write("f.csv", lines("x,y,v", [*table[:4], (12, -1, "NA"), *table[5:]]))
    assert "the table 'f' has no value at (10.5, 0.2), at data.csv:3" in refusal(desk, ROWS, status=1)


@pytest.mark.parametrize(
    "header",
    [
        "xllcorner 9\nyllcorner -4\ncellsize 2\nNODATA_value -1",
        "XLLCENTER 10\r\nYLLCENTER -3\r\nCELLSIZE 2,0",
        "xllcenter 10\nyllcorner -4\ndx 2\ndy 2\nnodata_value nan",
    ],
)
def test_an_esri_grid_has_its_values_at_the_centres_and_its_first_row_on_top(desk, header):
    desk.write("f.asc", esri(VALUES, header))
    assert read(desk, "{file: f.asc}") == expected()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("nrows 3", "nrows 4", "f.asc:8: the file ends after 12 values"),
        ("nrows 3", "nrows 2", "f.asc:8: there are more values"),
        ("nrows 3", "nrows 2.5", "f.asc:2: nrows must be a whole number"),
        ("cellsize 2", "cellsize -2", "f.asc:5: the cells' size must be above 0"),
        ("cellsize 2", "xllcenter 2", "needs one of 'xllcorner' and 'xllcenter'"),
        ("cellsize", "size", "f.asc:5: 'size' is no keyword"),
        ("8.0", "8.0x", "f.asc:7: '8.0x' is not a finite number"),
    ],
)
def test_a_faulty_esri_grid_is_refused_at_its_line(desk, old, new, message):
    desk.write("f.asc", esri(VALUES, "xllcorner 9\nyllcorner -4\ncellsize 2").replace(old, new))
    assert message in refusal(desk, "{file: f.asc}")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_netcdf_variable_is_unpacked_and_turned_to_rise(desk, form):
    packed = (VALUES.T[None, ::-1] - 20) * 2
    axes = {"time": [5], "lat": Y[::-1], "lon": X}
    write_netcdf(desk.path / "f.nc", axes, packed, "i2", form, scale_factor=0.5, add_offset=20.0)
    assert read(desk, NETCDF) == expected()
    assert "lon        from 10 to 16  (argument 1" in desk.call("check", "problem.yaml").stdout
    whole = (desk.path / "f.nc").read_bytes()
    desk.write("f.nc", whole[:-8])
    assert "damaged, cut short" in refusal(desk, NETCDF)


def test_netcdf_dimensions_are_ordered_by_their_names_or_as_listed(desk):
    write_netcdf(desk.path / "f.nc", {"x": X, "y": Y}, VALUES)
    assert read(desk, NETCDF) == expected()
    write_netcdf(desk.path / "f.nc", {"p": X, "q": Y}, VALUES)
    assert "from last to first, beginning with 'q'" in refusal(desk, NETCDF, status=0)
    assert read(desk, "{file: f.nc, variable: v, dimensions: [p, q]}") == expected()
    assert "leaves out 'q'" in refusal(desk, "{file: f.nc, variable: v, dimensions: [p]}")
    assert "no variable 'w'. The file has: p, q, v" in refusal(desk, "{file: f.nc, variable: w}")
    write_netcdf(desk.path / "f.nc", {"x": X[[0, 2, 1, 3]], "y": Y}, VALUES)
    assert "'x' must rise or fall throughout" in refusal(desk, NETCDF)


def test_netcdf_times_follow_the_clock(desk):
    axes = {"time": (Y + 24) / 24, "x": X}
    write_netcdf(desk.path / "f.nc", axes, VALUES.T, units="days since 2020-02-29 00:00:00")
    clock = "clock: {zero: 2020-03-01, unit: h}"
    assert read(desk, NETCDF, head=clock) == expected()
    write_netcdf(desk.path / "f.nc", axes, VALUES.T, units="months since 2020-02-29")
    assert "the clock cannot make times of 'time'" in refusal(desk, NETCDF, head=clock)


@pytest.mark.parametrize(
    ("stored", "options"),
    [
        (-7, {"kind": "i2", "fill": -7, "scale_factor": 2.0}),
        (1e20, {"kind": "f4", "missing_value": np.float32(1e20)}),
        (netCDF4.default_fillvals["f8"], {}),
        (99, {"valid_range": [0.0, 50.0]}),
        (-1, {"kind": "i1", "fill": -1, "_Unsigned": "true"}),
    ],
)
def test_every_mark_of_a_missing_netcdf_value_is_heeded(desk, stored, options):
    values = VALUES.copy()
    values[3, 0] = stored
    write_netcdf(desk.path / "f.nc", {"x": X, "y": Y}, values, **options)
    assert "the table 'f' has no value at (15.9, -2.5), at data.csv:4" in refusal(desk, NETCDF, status=1)


SLAB = """\
tables: {{f: {{file: f.asc}}}}
parameters: {{a: "normal(1, 1)"}}
model:
  type: pde
  domain: {{x: [0, 1], y: [0, 1], cells: 4}}
  equations:
    u: {{{terms}, boundary: {{x_min: {{value: 0}}}}}}
derived:
  total: {{predict: "-inflow(u, x_min)"{at}}}
"""


def pose_slab(desk, values, terms, at=""):
    """The raster's outer centres lie on the domain's edges."""
    desk.write("f.asc", esri(values, f"xllcenter 0\nyllcenter 0\ncellsize {1 / (len(values) - 1)}"))
    desk.write("problem.yaml", SLAB.format(terms=terms, at=at))


@pytest.mark.parametrize("kind", ["spike", "noise", "ripple"])
def test_a_raster_finer_than_the_mesh_keeps_its_total(desk, kind):
    """Only kinks too slight to cost 1e-4 are passed over. The mesh's Gauss points err by 1e-2 or more."""
    x = np.linspace(0, 1, 41)
    values = np.ones((41, 41))
    if kind == "spike":
        values[15, 26] = 500
    if kind == "noise":
        values = np.random.default_rng(2).lognormal(size=values.shape)
    if kind == "ripple":  # a fortieth of the range, with a crest beside every Gauss point
        values += x[None, :] + 0.025 * np.isin(np.arange(41) % 10, [2, 8])[:, None]
    pose_slab(desk, values, 'diffusion: 1, source: "a * f(x, y)"')
    for order in 1, 2:
        total = desk.solve("--set", f"model.domain.order={order}")["derived"]["total"]
        assert total == pytest.approx(np.trapezoid(np.trapezoid(values, x), x), 1e-4)


def test_a_spike_is_found_where_a_state_is_an_argument_too(desk):
    x, values = np.linspace(0, 1, 41), np.ones((41, 41))
    values[15, 26] = 500
    pose_slab(desk, values, 'diffusion: 1, source: "a * f(x, y, u)"')
    write_netcdf(desk.path / "f.nc", {"z": [-99, 99], "y": x, "x": x}, np.stack([values.T] * 2))
    total = desk.solve("--set", f"tables.f={NETCDF}")["derived"]["total"]
    assert total == pytest.approx(np.trapezoid(np.trapezoid(values, x), x), 1e-4)


def test_a_barrier_one_raster_cell_wide_has_its_resistance(desk):
    """Gauss's rule on the pieces of 1 / k, which has a pole near the barrier, is good to about 1e-3."""
    x, values = np.linspace(0, 1, 41), np.ones((41, 41))
    values[15] = 0.01
    pose_slab(desk, values, 'diffusion: "a * f(x, y)"')
    flow = desk.solve("--set", "model.equations.u.boundary.x_max={value: 1}")["derived"]["total"]
    assert 1 / flow == pytest.approx(1 + 2 * x[1] * (np.log(100) / 0.99 - 1), rel=2e-3)


@pytest.mark.parametrize(
    ("source", "ranks"), [("f(x, y)", 1), ("f(x, y) > 0 ? 1 : 2", 1), ("a * f(x, y)", 2), ("f(x, y) * t", 1)]
)
def test_a_missing_cell_between_the_gauss_points_fails_the_solve_at_its_place(desk, source, ranks):
    values = np.ones((41, 41))
    values[15, 35] = -9999
    timed = "t" in source
    pose_slab(
        desk, values, f'diffusion: 1, source: "{source}"' + timed * ", storage: 1", timed * ", at: {t: 1}"
    )
    before = [*MPIEXEC, "-n", "2"] if ranks > 1 else ()
    message = desk.call("solve", "problem.yaml", status=1, before=before).stderr
    place = message.split("the table 'f' has no value at (")[1].split(")")[0]
    assert list(map(float, place.split(","))) == pytest.approx([0.375, 0.875], abs=0.025)


def test_a_missing_cell_that_is_not_read_does_no_harm(desk):
    values = np.ones((41, 41))
    values[:, 21:] = -9999
    for source in "y < 0.5 ? f(x, y) : 0", "y < 0.5 && f(x, y) > 0":
        pose_slab(desk, values, f'diffusion: 1, source: "{source}"')
        assert desk.solve()["derived"]["total"] == pytest.approx(0.5)
    message = desk.call("solve", "problem.yaml", "--set", "constants.c=f(0.5, 0.7)", status=2).stderr
    assert "the table 'f' has no value at (0.5, 0.7)" in message
    message = desk.call("solve", "problem.yaml", "--set", "derived.d=f(0.5, a)").stderr
    assert "derived quantity 'd' is not a number: the table 'f' has no value at (0.5, 1)" in message


def test_a_missing_noise_level_is_named(desk):
    desk.write(
        "f.asc", esri(np.where(VALUES == 3, -9999, VALUES + 1), "xllcorner 9\nyllcorner -4\ncellsize 2")
    )
    pose(desk, "{file: f.asc}", predict="a")
    for noise, status in ("f(x, y)", 2), ("f(x, y) + a^2", 1):
        done = desk.call(
            "check", "problem.yaml", "--set", f"observations.g.noise=normal({noise})", status=status
        )
        assert "the table 'f' has no value at (10.5, 0.2)" in done.stderr


def test_a_domain_beyond_the_raster_gets_a_warning(desk):
    pose_slab(desk, np.ones((41, 41)), 'diffusion: 1, source: "a * f(x, y)"')
    assert "held constant" not in desk.call("check", "problem.yaml").stderr
    message = desk.call("check", "problem.yaml", "--set", "model.domain.y=[0, 1.2]").stderr
    assert "runs from 0 to 1 and from 0 to 1" in " ".join(message.split())


def test_a_state_may_be_an_argument_and_a_pulse_in_time_is_found(desk):
    """du/dt = -g(t) u, where g is a triangle of area 1 that is a ten-thousandth of the record."""
    rates = {0: 0, 50: 0, 50.005: 200, 50.01: 0, 100: 0}
    desk.write("f.csv", lines("x,y,v", [(t, u, g * u) for t, g in rates.items() for u in (0, 2)]))
    desk.write(
        "problem.yaml",
        f"tables: {{f: {ROWS}}}\nparameters: {{a: 'normal(1, 1)'}}\n"
        "model: {type: ode, equations: {u: {rate: '-f(t, u)', initial: a}}}\n"
        "derived: {end: {predict: u, at: {t: 100}}}",
    )
    assert desk.solve()["derived"]["end"] == pytest.approx(np.exp(-1), rel=1e-4)


def test_a_wind_that_varies_in_place_and_time_gives_its_total(desk):
    times, x = np.array([0, 4, 4.01, 4.02, 10]), np.linspace(0, 1, 5)
    values = np.random.default_rng(3).uniform(size=(5, 5, 5)) * np.array([0, 0, 100, 0, 0])[:, None, None]
    write_netcdf(desk.path / "f.nc", {"time": times, "y": x, "x": x}, values)
    desk.write(
        "problem.yaml",
        f"tables: {{f: {NETCDF}}}\nparameters: {{a: 'normal(1, 1)'}}\n"
        "model: {type: pde, domain: {x: [0, 1], y: [0, 1], cells: 4},\n"
        "        equations: {u: {storage: 1, diffusion: 1, source: 'a * f(x, y, t)'}}}\n"
        "derived: {total: {predict: integral(u), at: {t: 10}}}",
    )
    total = np.trapezoid(np.trapezoid(np.trapezoid(values, x), x), times)
    assert desk.solve()["derived"]["total"] == pytest.approx(total, rel=1e-3)


def test_rasters_serve_experiments_and_are_stored_with_the_run(desk):
    desk.write("f.asc", esri(VALUES, "xllcorner 9\nyllcorner -4\ncellsize 2"))
    write_netcdf(desk.path / "f.nc", {"x": X, "y": Y}, 2 * VALUES)
    desk.problem(
        "experiments: [A, B]\nparameters: {a: 'normal(0, 5)'}\n"
        "tables: {f: [{file: f.asc, at: {experiment: A}}, {file: f.nc, variable: v, at: {experiment: B}}]}\n"
        "observations: {g: {file: data.csv, columns: {experiment: e, x: x, value: v}, "
        "predict: 'a * f(x, -1)', noise: normal(1)}}",
        "e,x,v\nA,10,4.2\nB,13,10.5\n",
    )
    desk.call("simulate", "problem.yaml", "-o", "twin")
    desk.call("check", "twin/problem.yaml")
    desk.run()
    for name in "f.asc", "f.nc":
        (desk.path / name).unlink()
    desk.call("resume", "out", "--set", "sampler.until.ess=1500")
    desk.call("report", "out")
    assert_gaussian(
        desk.summary(), ["a"], *linear_posterior(np.array([[4], [11]]), np.array([4.2, 10.5]), 1, 5)
    )
