"""The benchmarks of docs/performance.md. With names as arguments, runs only those."""

import csv
import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).resolve().parents[1] / "program"))

import meshing
import numpy as np
import peers

ROOT = Path(__file__).resolve().parents[2]
BUILD, CONFIGS, CASES = ROOT / "build", ROOT / "configs", peers.CASES
FIRST_RELEASE = "d204146"


def timings(what: str, problem: Path, *settings: str, build: Path = BUILD) -> dict[str, float]:
    return json.loads(subprocess.check_output([build / "timings", what, problem, *settings]))


def watch_memory(process: subprocess.Popen[bytes]) -> float:
    """Waits for the process, and gives its peak memory in MB."""
    peak = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = int(status.split("VmHWM:")[1].split()[0]) if "VmHWM:" in status else peak
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{process.args!r} ended with status {process.returncode}")
    return peak / 1024


def run(scratch: Path, problem: Path, *settings: str, jobs: int = 2, build: Path = BUILD) -> dict[str, Any]:
    """run.json, with the wall time, the lowest ESS and, for one rank, the peak memory."""
    line = [
        str(build / "rculmc"),
        "run",
        str(problem),
        "-o",
        str(scratch / "run"),
        "--force",
        f"--jobs={jobs}",
    ]
    start = time.perf_counter()
    line += [f"--set={setting}" for setting in settings]
    peak = watch_memory(subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
    wall = time.perf_counter() - start
    table = csv.DictReader((scratch / "run/summary.csv").read_text().splitlines())
    ess = min(min(float(row["ess_bulk"]), float(row["ess_tail"])) for row in table)
    return json.loads((scratch / "run/run.json").read_text()) | {
        "wall": wall,
        "ess": ess,
        "peak_mb": peak,
    }


def tree(_: Path) -> None:
    for blocks in (8, 32):
        shape = [f"parameters.a.shape=[{blocks}, {blocks}]", f"model.domain.cells={4 * blocks}"]
        times = timings("steps", CASES / "membrane/problem.yaml", *shape)
        step, bare = times.pop("step"), times.pop("bare")
        print(f"{blocks} x {blocks} blocks: PETSc step {step * 1e6:.0f} us, {step / bare - 1:.0%} over bare")
        for name, seconds in list(times.items())[1:]:
            print(f"  tree, {name}: {seconds * 1e6:.1f} us, {step / seconds:.0f} times cheaper")


def best_time(action: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return min(once() for _ in range(5))


def pumping_solve(_: Path) -> None:
    problem, peer, point = CASES / "pumping-test/problem.yaml", peers.PumpingTest(), (np.exp(6), np.exp(-9))
    exact = peer.exact(*point)
    result = json.loads(subprocess.check_output([BUILD / "rculmc", "solve", problem, "--json"]))
    error, ours = (
        np.abs(result["predictions"]["piezometers"] - exact).max(),
        timings("solve", problem)["solve"],
    )
    print(f"rculmc: {ours * 1e3:.2f} ms, error {error:.1e} m")
    for method in ("LSODA", "BDF", "Radau"):
        loosest = next(
            r
            for r in np.geomspace(1e-2, 1e-8, 19)
            if np.abs(peer.solve(*point, method, r) - exact).max() <= error
        )
        theirs = best_time(functools.partial(peer.solve, *point, method, loosest))
        print(f"  {method} at rtol {loosest:.1e}: {theirs * 1e3:.1f} ms, {theirs / ours:.1f} times slower")


def build_first_release(scratch: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, scratch], check=True)
    for line in (
        ["git", "checkout", "--quiet", FIRST_RELEASE],
        ["cmake", "--preset", "release"],
        ["cmake", "--build", "build", "--target", "rculmc", "timings"],
    ):
        subprocess.run(line, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    return scratch / "build"


def first_predictions(build: Path, problem: Path, *settings: str) -> np.ndarray:
    line = [str(build / "rculmc"), "solve", str(problem), "--json", *(f"--set={s}" for s in settings)]
    result = json.loads(subprocess.check_output(line, stderr=subprocess.DEVNULL))
    return np.array(next(iter(result["predictions"].values())))


def stepping_error(build: Path, problem: Path) -> float:
    """The largest over the data, as a share of the largest prediction.

    Each build is compared with itself, since they discretise a front differently.
    """
    exact = first_predictions(build, problem, "model.time.rtol=1e-9", "model.time.max_steps=1e7")
    return float(np.abs(first_predictions(build, problem) - exact).max() / np.abs(exact).max())


def nonlinear_solves(scratch: Path) -> None:
    builds = (build_first_release(scratch), BUILD)
    for case in ("slow/outflow", "slow/desorption", "slow/permeation", "scratch-assay"):
        problem = CASES / case / "problem.yaml"
        errors = [stepping_error(build, problem) for build in builds]
        rounds = [[timings("solve", problem, build=b)["solve"] for b in builds] for _ in range(2)]
        before, now = np.min(rounds, axis=0)
        print(
            f"{case}: {now * 1e3:.3g} ms, {before / now:.1f} times faster than {before * 1e3:.0f} ms; "
            f"error {errors[1]:.1e}, was {errors[0]:.1e}"
        )


def describe_cost(record: dict[str, Any]) -> str:
    solves, coarse = record["solves"], record["coarse_solves"]["warmup"]
    return (
        f"{record['wall']:.1f} s; {sum(solves.values())} solves and {coarse} coarse; "
        f"{solves['sampling'] / record['ess']:.2f} per effective draw"
    )


def guide(scratch: Path) -> None:
    """The median in solves of five seeds."""
    problems = [CASES / case for case in ("pumping-test", "scratch-assay", "tracer-column", "lynx-hare")]
    for folder in (*problems, CONFIGS / "fin-command"):
        for choice in ("auto", "false"):
            records = [
                run(scratch, folder / "problem.yaml", f"sampler.guide={choice}", f"sampler.seed={seed}")
                for seed in range(1, 6 if choice == "auto" else 2)
            ]
            records.sort(key=lambda record: record["solves"]["sampling"] / record["ess"])
            costs = " ".join(f"{r['solves']['sampling'] / r['ess']:.2f}" for r in records)
            print(
                f"{folder.name}, guide {choice}: {describe_cost(records[len(records) // 2])} ({costs})",
                flush=True,
            )


def fields(scratch: Path) -> None:
    """The run without a guide takes minutes."""
    problem = CASES / "darcy-field/problem.yaml"
    for settings in ([], ["parameters.T.modes=300"], ["model.domain.cells=128"]):
        print(f"{settings}: {describe_cost(run(scratch, problem, *settings))}", flush=True)
    print(f"without a guide: {describe_cost(run(scratch, problem, 'sampler.guide=false'))}")


def against_first_release(scratch: Path) -> None:
    builds = (build_first_release(scratch / "first"), BUILD)
    for case in ("scratch-assay", "tracer-column"):
        problem = CASES / case / "problem.yaml"
        before, now = (
            np.median([run(scratch, problem, f"sampler.seed={s}", build=b)["wall"] for s in (1, 2, 3)])
            for b in builds
        )
        print(f"{case}: {now:.1f} s, {before / now:.1f} times faster than {before:.1f} s", flush=True)
    before, now = (
        timings("solve", CASES / "slow/angstrom-bar/problem.yaml", build=b)["solve"] for b in builds
    )
    print(f"a solve of angstrom-bar: {now * 1e3:.1f} ms, {before / now:.0f} times faster")


def spare_ranks(scratch: Path) -> None:
    """The fin, by a simulator that sleeps for 0.2 s."""
    line = [
        "sh",
        "-c",
        'sleep 0.2; exec awk -v "results=$2" -f "$0" "$1"',
        str(CONFIGS / "fin-command/fin.awk"),
    ]
    setting = f"model.run={json.dumps([*line, '{input}', '{output}'])}"
    for jobs in (32, 4):
        record = run(scratch, CONFIGS / "fin-command/problem.yaml", setting, jobs=jobs)
        print(
            f"{jobs} ranks: {describe_cost(record)}; {record['discarded_solves']} discarded; "
            f"{sum(record['seconds'].values()):.1f} s once launched"
        )


def against_emcee(scratch: Path) -> None:
    """emcee starts from posterior draws. Its time is given without a burn-in, and with a short one."""
    import arviz

    for case, density, count, seconds in (
        ("pumping-test", peers.PumpingTest(), 8, 100),
        ("membrane", peers.Membrane(), 128, 300),
    ):
        problem = CASES / case / "problem.yaml"
        ours = np.median([run(scratch, problem, f"sampler.seed={seed}")["wall"] for seed in (1, 2, 3)])
        export = subprocess.check_output(
            [BUILD / "rculmc", "export", scratch / "run", "--format=csv"], text=True
        )
        draws = np.log(np.loadtxt(export.splitlines()[1:], delimiter=",")[:, 2:])
        chain, per_step = peers.run_emcee(
            density, np.random.default_rng(1).permutation(np.unique(draws, axis=0))[:count], seconds
        )
        if case == "membrane":
            steps = 400 * peers.correlation_time(chain, draws.var(axis=0)) / count
        else:
            data = arviz.convert_to_dataset(chain)
            steps = (
                400 * chain.shape[1] / min(float(arviz.ess(data, method=m).x.min()) for m in ("bulk", "tail"))
            )
        ratio = steps * per_step / ours
        print(
            f"{case}: rculmc {ours:.1f} s; emcee {steps * per_step:.0f} s, "
            f"{steps:.0f} steps scaled from {chain.shape[1]}; {ratio:.0f} times, "
            f"or {ratio * (1 + 2 * count / 400):.0f} with a burn-in of two correlation times"
        )


def ranks_and_memory(scratch: Path) -> None:
    problem, fixed = CASES / "membrane/problem.yaml", ["sampler.warmup=100", "sampler.thin=4"]
    rates = []
    for jobs in (1, 2):
        record = run(scratch, problem, *fixed, "sampler.draws=600", jobs=jobs)
        rates.append(record["evaluations"]["sampling"] / record["seconds"]["sampling"])
    saving = record["saving_seconds"] / sum(record["seconds"].values())
    print(f"two ranks: {rates[1] / rates[0]:.2f} times the evaluations per second; saving takes {saving:.2%}")
    print(f"membrane: {run(scratch, problem, *fixed, 'sampler.draws=100', jobs=1)['peak_mb']:.0f} MB a rank")
    peaks = [
        run(scratch, CASES / "skewed-gaussian/problem.yaml", f"sampler.draws={n}", jobs=1)["peak_mb"]
        for n in (2000, 20000)
    ]
    print(f"skewed-gaussian: {peaks[0]:.0f} MB at 2,000 draws a chain, {peaks[1]:.0f} MB at 20,000")


def graph(scratch: Path) -> None:
    times = []
    for side in (32, 1000):
        nodes = np.arange(side * side).reshape(side, side)
        edges = np.vstack([np.c_[nodes.ravel(), np.roll(nodes, 1, axis).ravel()] for axis in (0, 1)])
        np.savetxt(scratch / "edges.csv", edges, "%d", ",", header="i,j", comments="")
        (scratch / "graph.yaml").write_text(
            f"parameters: {{q: {{size: {side * side}, prior: 'normal(0, 1)'}}}}\n"
            "sampler: {integrator: euler}\n"
            "model: {type: graph, variable: q, edges: edges.csv, energy: (xi - xj)^2 / 2}"
        )
        times.append(timings("steps", scratch / "graph.yaml")["step"])
    print(f"a step: {times[0] * 1e9:.0f} ns on 1,024 nodes, {times[1] / times[0]:.1f} times that on 1e6")


def multigrid(_: Path) -> None:
    cube = ["model.domain.z=[0, 1]", "parameters.stiffness.shape=[6, 6, 6]"]
    cube += ["observations.gauges.at.z=0.5"]
    for dimension, sizes, settings in ((2, (192, 576), []), (3, (24, 48), cube)):
        problem = CONFIGS / "patchwork/problem.yaml"
        costs = [
            timings("solve", problem, *settings, f"model.domain.cells={n}")["solve"] / (n + 1) ** dimension
            for n in sizes
        ]
        print(
            f"{dimension}-D: "
            + ", ".join(
                f"{c * 1e6:.1f} us an unknown at {n}^{dimension}" for n, c in zip(sizes, costs, strict=True)
            )
        )


def mesh_problem(scratch: Path, domain: str, dimension: int) -> Path:
    (scratch / "one.csv").write_text("v\n0\n")
    place = ", ".join(f"{axis}: 0.4" for axis in "xyz"[:dimension])
    (scratch / "mesh.yaml").write_text(
        "parameters: {k: 'lognormal(0, 1)'}\n"
        f"model: {{type: pde, domain: {{{domain}}}, "
        "equations: {u: {diffusion: k + x, source: 1, boundary: {all: {value: 0}}}}}\n"
        f"observations: {{g: {{file: one.csv, columns: {{value: v}}, at: {{{place}}}, "
        "predict: u, noise: normal(1)}}"
    )
    return scratch / "mesh.yaml"


def meshes(scratch: Path) -> None:
    for cells in (32, 100, 300):
        (scratch / "m.msh").write_text(meshing.lattice("triangles", cells))
        domains = ("mesh: m.msh", f"x: [0, 1], y: [0, 1], cells: {cells}")
        rounds = [[timings("solve", mesh_problem(scratch, d, 2))["solve"] for d in domains] for _ in range(2)]
        triangles, box = np.min(rounds, axis=0)
        nodes = (cells + 1) ** 2
        print(f"{nodes:,} nodes: triangles {triangles * 1e3:.3g} ms, {triangles / box:.2f} times a box")
    for cells in (26, 55):
        (scratch / "m.msh").write_text(meshing.lattice("tetrahedra", cells))
        start = time.perf_counter()
        line = [str(BUILD / "rculmc"), "solve", str(mesh_problem(scratch, "mesh: m.msh", 3))]
        peak = watch_memory(subprocess.Popen(line, stdout=subprocess.DEVNULL))
        seconds = time.perf_counter() - start
        print(f"{6 * cells**3:,} tetrahedra: {seconds:.2f} s to load and solve, {peak:.0f} MB")


def against_scikit_fem(scratch: Path) -> None:
    import solids

    solids.compare(BUILD / "rculmc", scratch)


def loading(scratch: Path) -> None:
    for count in (10**5, 10**6):
        table = np.random.default_rng(1).uniform(0, 0.25, (count, 2))
        np.savetxt(scratch / "rows.csv", table, "%.9g", ",", header="position_m,warming_K", comments="")
        setting = f"observations.thermocouples.file={scratch}/rows.csv"
        print(
            f"{count:,} rows: {timings('load', CONFIGS / 'cooling-fin/problem.yaml', setting)['load']:.2f} s"
        )
    seconds = timings(
        "load", CONFIGS / "darcy/problem.yaml", "model.domain.cells=256", "parameters.T.modes=200"
    )["load"]
    print(f"a Matern field of 200 modes on 256 x 256 cells: {seconds:.2f} s")


ON_CASES = [
    tree,
    pumping_solve,
    nonlinear_solves,
    guide,
    fields,
    against_first_release,
    against_emcee,
    ranks_and_memory,
]

if __name__ == "__main__":
    benchmarks = {
        benchmark.__name__: benchmark
        for benchmark in [*ON_CASES, spare_ranks, graph, multigrid, meshes, against_scikit_fem, loading]
    }
    if not set(sys.argv[1:]) <= set(benchmarks):
        sys.exit(f"The benchmarks are: {', '.join(benchmarks)}")
    for name in sys.argv[1:] or benchmarks:
        print(f"== {name}", flush=True)
        if benchmarks[name] in ON_CASES and not CASES.is_dir():
            print("skipped: the reference cases in ../shared are absent")
            continue
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))
