#!/usr/bin/env bash
# Every linter, over the whole tree. It needs build/ and .venv/, which ./setup.sh lint makes.
# tests/requirements.txt fixes the linters' versions, so that every system gets the same findings.
set -euo pipefail
cd "$(dirname "$0")/.."

mapfile -t sources < <(find app configs models solver tests -name '*.c' | sort)
mapfile -t headers < <(find app configs models solver tests -name '*.h' | sort)
[[ $(uname -m) == x86_64 ]] || mapfile -t sources < <(printf '%s\n' "${sources[@]}" | grep -v _avx)

.venv/bin/clang-format --dry-run --Werror "${sources[@]}" "${headers[@]}"
.venv/bin/shellcheck setup.sh .ci/run tests/*.sh app/packaging/rculmc.bash
.venv/bin/ruff check --quiet --config tests/pyproject.toml configs tests
.venv/bin/ruff format --quiet --check --config tests/pyproject.toml configs tests
.venv/bin/mypy --config-file tests/pyproject.toml --no-error-summary configs/fin-umbridge tests/bench tests/layers.py

.venv/bin/python tests/layers.py .

printf '%s\n' "${sources[@]}" |
  xargs --max-procs "$(nproc)" --max-args 1 .venv/bin/clang-tidy -p build --quiet 2> >(grep -v 'warnings generated' >&2)
echo "The linters found nothing."
