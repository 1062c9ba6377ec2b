#!/usr/bin/env bash
# Installs what is missing from Debian's packages, builds, and then does what was asked.
set -euo pipefail
cd "$(dirname "$0")"

build_packages=(
  build-essential cmake ninja-build pkg-config
  libpetsc-real-dev libslepc-real-dev libsuitesparse-dev libsundials-dev libopenmpi-dev openmpi-bin
  libgsl-dev liblapacke-dev libopenblas-dev librandom123-dev libsleef-dev
  libyaml-dev libcsv-dev libjansson-dev libcurl4-openssl-dev
  libsqlite3-dev libnetcdf-dev zlib1g-dev libutf8proc-dev libcmocka-dev gnuplot-nox
)
package_packages=(dpkg-dev file)
test_packages=(
  "${package_packages[@]}" python3 python3-venv
  chromium git mawk mount util-linux ca-certificates
)
long_test_packages=(iproute2)
fuzz_packages=(clang libclang-rt-dev)

usage() {
  cat <<'TEXT'
Usage: ./setup.sh COMMAND

  demo                   sample the aquifer example
  build                  build build/rculmc
  test                   run the linters and the tests
  validate               run the long tests, which `test` leaves out, and try a build with Clang
  lint                   run the linters only
  sanitize               run every test under the sanitizers, the long ones too
  package                build a .deb in build/
  bench [NAME]...        run the benchmarks
  experiment [CHAINS [PRECISION.csv]]
                         reproduce the paper's experiment (default: 100000 chains)
  fuzz [SECONDS]         fuzz each reader for so long (default: 600)
TEXT
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; install the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    # The other flavours of these would be removed to make room, and serve as well.
    [[ $package == gnuplot-nox ]] && command -v gnuplot >/dev/null && continue
    [[ $package == libcurl4-openssl-dev ]] && is_installed libcurl4-gnutls-dev && continue
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

install_python_tools() {
  cmp -s tests/requirements.txt .venv/requirements.txt && return
  echo "Installing the Python packages of tests/requirements.txt into .venv" >&2
  /usr/bin/python3 -m venv --clear .venv
  .venv/bin/pip install --quiet --no-compile --requirement tests/requirements.txt
  cp tests/requirements.txt .venv/
}

# build PRESET TARGET [CMAKE OPTION]...
build() {
  local folder=build-$1
  [[ $1 == release ]] && folder=build
  cmake --preset "$1" --log-level=WARNING "${@:3}" >/dev/null
  cmake --build "$folder" --target "$2" -- --quiet
}

# prepare_tests [FURTHER PACKAGE]...
prepare_tests() {
  install_missing "${build_packages[@]}" "${test_packages[@]}" "$@"
  install_python_tools &
  build release all -DRCULMC_WERROR=ON
  wait $!
}

# run_tests FOLDER [PYTEST OPTION]...
run_tests() {
  ctest --test-dir "$1" --parallel "$(nproc)" --output-on-failure
  # One worker more than cores, since some tests mostly wait.
  RCULMC_BUILD=$1 .venv/bin/pytest --quiet --config-file tests/pyproject.toml tests/program \
    --numprocesses "$(($(nproc) + 1))" --dist worksteal "${@:2}"
}

# Builds and links with Clang, and checks that this program recovers an example's true values.
try_clang() {
  build clang rculmc -DRCULMC_WERROR=ON
  RCULMC_BUILD=build-clang .venv/bin/pytest --quiet --config-file tests/pyproject.toml \
    tests/program/test_examples.py -k aquifer
}

# fuzz_one READER SECONDS [OPTION]...
fuzz_one() {
  OPENBLAS_NUM_THREADS=1 "build-fuzz/fuzz_$1" "build-fuzz/corpus-$1" -max_total_time="$2" -timeout=120 \
    -rss_limit_mb=8000 -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=build-fuzz/ "${@:3}"
}

fuzz() {
  local reader example status=0
  for reader in table formula mesh problem; do
    build fuzz "fuzz_$reader"
    mkdir -p "build-fuzz/corpus-$reader"
  done
  cp configs/aquifer/wells.csv tests/fuzz/tables/* build-fuzz/corpus-table/
  cp tests/program/meshes/*.msh build-fuzz/corpus-mesh/
  cp tests/fuzz/problems/* build-fuzz/corpus-problem/
  for example in configs/*/; do
    # Finding a large field's modes would take most of the time.
    grep -q matern "$example/problem.yaml" && continue
    cp "$example/problem.yaml" "build-fuzz/corpus-problem/$(basename "$example").yaml"
  done
  fuzz_one table "$1" -max_len=600 && fuzz_one formula "$1" -max_len=200 -dict=tests/fuzz/formula.dict &
  fuzz_one problem "$1" -max_len=2000 -dict=tests/fuzz/problem.dict && fuzz_one mesh "$1" || status=$?
  wait $!
  return "$status"
}

case ${1:-} in
build)
  install_missing "${build_packages[@]}"
  build release rculmc
  echo "Built build/rculmc"
  ;;
demo)
  install_missing "${build_packages[@]}"
  build release rculmc
  build/rculmc run configs/aquifer/problem.yaml -o runs/demo --force
  ;;
lint)
  prepare_tests
  tests/lint.sh
  ;;
test)
  prepare_tests
  tests/lint.sh
  build sanitize all -DRCULMC_WERROR=ON
  run_tests build-sanitize -m sanitized
  run_tests build -m "not long"
  ;;
validate)
  prepare_tests clang "${long_test_packages[@]}"
  try_clang
  run_tests build -m long
  ;;
sanitize)
  prepare_tests "${long_test_packages[@]}"
  build sanitize all
  run_tests build-sanitize
  ;;
package)
  install_missing "${build_packages[@]}" "${package_packages[@]}"
  build release package
  ;;
bench)
  prepare_tests
  install_missing libmuparser-dev # for the first release, which one benchmark builds
  .venv/bin/python tests/bench/run.py "${@:2}"
  ;;
experiment)
  install_missing "${build_packages[@]}"
  build release paper_experiment
  mpiexec --allow-run-as-root --oversubscribe --mca plm isolated -n "$(nproc)" \
    build/paper_experiment "${2:-100000}" runs/experiment "${@:3}"
  ;;
fuzz)
  install_missing "${build_packages[@]}" "${fuzz_packages[@]}"
  fuzz "${2:-600}"
  ;;
*)
  usage
  [[ ${1:-} == -h || ${1:-} == --help ]] || exit 2
  ;;
esac
