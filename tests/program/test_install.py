"""Installed, the program stands alone."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import BUILD, ROOT

pytestmark = pytest.mark.skipif(BUILD.name != "build", reason="only the release build is installed")


def output(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def place():
    """A folder that every user can reach, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


def assert_works_for_a_user(prefix, place):
    as_user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    options = {"cwd": place, "env": {"PATH": f"{prefix}/bin:/usr/bin:/bin", "HOME": str(place)}, **as_user}
    assert str(ROOT).encode() + b"/" not in (prefix / "bin/rculmc").read_bytes()
    output("rculmc", "init", "fin-plugin", "mine", **options)
    output(
        "cc", "-shared", "-fPIC", f"-I{prefix}/include", "-o", "mine/fin.so", "mine/fin.c", "-lm", **options
    )
    assert "can be trusted" in output("rculmc", "run", "mine/problem.yaml", "--jobs", "2", **options)
    assert "<svg" in (place / "runs/fin-plugin/report.html").read_text()

    commands = re.findall(r"^  (\w+) ", output("rculmc", "--help", **options), re.M)
    manual = (prefix / "share/man/man1/rculmc.1").read_text()
    assert len(commands) == 12 and all(f'.BI "{command} "' in manual for command in commands)
    complete = (
        'source "$0"; COMP_WORDS=(rculmc run --pr); COMP_CWORD=2; _rculmc rculmc; echo "${COMPREPLY[@]}"'
    )
    script = prefix / "share/bash-completion/completions/rculmc"
    assert output("bash", "-c", complete, script, **options) == "--prior-only\n"


def test_cmake_install_can_be_moved(place):
    output("cmake", "--install", BUILD, "--prefix", place / "first", "--strip")
    shutil.move(place / "first", place / "second")
    assert_works_for_a_user(place / "second", place)


def test_petsc_dir_and_a_sundials_prefix_are_honoured(place):
    """The system's libraries, linked into other folders, stand in for a cluster's."""
    petsc, sundials, build = place / "petsc/opt", place / "sundials", place / "build"
    system = output("pkg-config", "--variable=prefix", "PETSc").strip()
    description = (Path(system) / "lib/pkgconfig/PETSc.pc").read_text()
    shutil.copytree(Path(system) / "lib", petsc / "lib", copy_function=os.symlink)
    (petsc / "include").symlink_to(Path(system) / "include")
    (petsc / "lib/pkgconfig/PETSc.pc").unlink()
    (petsc / "lib/pkgconfig/PETSc.pc").write_text(description.replace(system, str(petsc)))
    library = re.search(r"IDA_LIBRARY:FILEPATH=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]
    (sundials / "lib64").mkdir(parents=True)
    for path in Path(library).parent.glob("libsundials_*.so"):
        (sundials / "lib64" / path.name).symlink_to(path)
    for name in ("ida", "sundials"):
        shutil.copytree(f"/usr/include/{name}", sundials / "include" / name)

    configure = ["cmake", "-S", ROOT, "-B", build, "-G", "Ninja", "-DBUILD_TESTING=OFF"]
    chosen = {"PETSC_DIR": str(petsc.parent), "PETSC_ARCH": "opt", "SUNDIALS_PREFIX": str(sundials)}
    output(*configure, env=os.environ | chosen)
    commands = output("ninja", "-C", build, "-t", "commands", "rculmc")
    assert f"{petsc}/include" in commands and f"{petsc}/lib/libpetsc" in commands and system not in commands
    assert f"{sundials}/include" in commands and f"{sundials}/lib64" in commands and library not in commands
    changed = subprocess.run([*configure, "-DSUNDIALS_PREFIX=/usr"], capture_output=True, text=True)
    assert changed.returncode and "another PETSc or SUNDIALS" in " ".join(changed.stderr.split())


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("SUNDIALS_PREFIX", "needs SUNDIALS 6.0 or later, and found 5.8.0"),
        ("PETSC_DIR", "needs PETSc 3.18 or later, and found 3.15.5"),
    ],
)
def test_cmake_says_which_version_it_found_and_needs(desk, variable, message):
    desk.write("include/ida/ida.h", "")
    desk.write("include/sundials/sundials_config.h", '#define SUNDIALS_VERSION "5.8.0"\n')
    desk.write("lib/pkgconfig/PETSc.pc", "Name: PETSc\nDescription: old\nVersion: 3.15.5\n")
    line = ["cmake", "-S", ROOT, "-B", desk.path / "build", "-G", "Ninja", f"-D{variable}={desk.path}"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode and message in " ".join(done.stderr.split())


@pytest.mark.parametrize(
    ("includes", "message"),
    [
        ({"solver/base/a.c": "solver/pde/b.h"}, "solver/base may not include from solver/pde"),
        ({"solver/pde/a.c": "solver/pde/b.h", "solver/pde/b.h": "solver/pde/a.h"}, "include each other"),
    ],
)
def test_the_layout_check_finds_a_cycle(desk, includes, message):
    for name, header in includes.items():
        desk.write(name, f'#include "{header}"\n')
    done = subprocess.run(
        [sys.executable, ROOT / "tests/layers.py", desk.path], capture_output=True, text=True
    )
    assert done.returncode and message in done.stderr


def test_the_debian_package(place):
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", place / "package")
    (package,) = (place / "package").glob("rculmc_*.deb")
    depends = output("dpkg-deb", "--field", package, "Depends")
    for name in ("libpetsc", "libsundials-ida", "libsleef", "libnetcdf", "openmpi-bin", "gnuplot"):
        assert name in depends
    output("dpkg-deb", "--extract", package, place / "root")
    assert_works_for_a_user(place / "root/usr", place)
