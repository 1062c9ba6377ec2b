"""Fails when includes run against the layout, or when two files need each other."""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

# A folder may include only itself and those after it.
FOLDERS = """
    app app/commands app/jobs app/run app/report app/output app/results app/store app/parallel app/system
    models/posterior models/problem models/forward/pde models/forward/ode models/forward/external
    models/forward models/unknowns
    models/input models/input/gmsh models/input/raster models/input/table models/input/yaml models/input/text
    solver/sampling solver/sampling/modes solver/sampling/warmup solver/sampling/kernels
    solver/sampling/surrogate solver/sampling/mixture solver/sampling/diagnostics solver/sampling/target
    solver/sampling/defaults
    solver/pde/tree solver/pde solver/fem solver/time solver/breakpoints
    solver/field solver/linear solver/mesh solver/formula solver/base
"""

# Only their own folder may include these, so that all else goes through its interface.
PRIVATE = {Path(f"solver/sampling/{name}.h") for name in ("state", "stages", "chains", "requests")}


def includes(root: Path) -> Iterator[tuple[Path, int, Path]]:
    for layer in ("app", "models", "solver"):
        for path in sorted((root / layer).rglob("*.[ch]")):
            for number, line in enumerate(path.read_text().splitlines(), 1):
                if match := re.match(r'\s*#\s*include "(.*)"', line):
                    yield path.relative_to(root), number, Path(match[1])


def faults(root: Path) -> Iterator[str]:
    level = {Path(folder): place for place, folder in enumerate(FOLDERS.split())}
    needs: dict[Path, set[Path]] = defaultdict(set)
    for path, number, header in includes(root):
        for folder in {path.parent, header.parent} - level.keys():
            yield f"{path}:{number}: the folder {folder} has no place in tests/layers.py"
        if level.get(header.parent, len(level)) < level.get(path.parent, 0):
            yield f"{path}:{number}: {path.parent} may not include from {header.parent}, which lies above it"
        if header in PRIVATE and path.parent != header.parent:
            yield f"{path}:{number}: {header} is private to its folder"
        # A source and its header count as one file.
        if path.with_suffix("") != header.with_suffix(""):
            needs[path.with_suffix("")].add(header.with_suffix(""))
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        yield "these include each other: " + ", ".join(map(str, error.args[1][1:]))


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1])))
    sys.exit("\n".join(found) if found else 0)
