# Shared by the check scripts, which make runs from the top of the checkout.
set -euo pipefail

# build NAME TARGETS [CMake options]: builds the core without Python in build/NAME.
build() {
  local folder=build/$1 targets=$2
  shift 2
  cmake -S . -B "$folder" -G Ninja --log-level=WARNING -DMYOKERN_WERROR="${MYOKERN_WERROR:-OFF}" "$@"
  cmake --build "$folder" --target $targets -j "$(nproc)" -- --quiet -k 0
}

# judge ISA COMMAND: holds a build of tests/native/probe.cpp to the Python package's results.
judge() {
  echo "Judging $2 ($1)"
  MYOKERN_PROBE_ISA=$1 MYOKERN_PROBE=$2 pytest -q -n 2 tests/native/test_c_interface.py
}
