"""Time every job against its peers, each in its environment, and print each beside its target."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

import myokern as mk
from bench import signals
from bench.job import Machine, all_jobs
from bench.report.compare import describe
from bench.report.tables import Row, draw_chart, scaling_table, speed_table

BENCH = Path(__file__).resolve().parents[1]
BUILD = BENCH.parent / "build"
DOCS = BENCH.parent / "docs"


def _rows(python: Path | str, module: str, *args: str, isa: str) -> Iterator[Row]:
    # One thread on both sides, and BLAS left to find this CPU's own kernels.
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    env |= {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "RAYON", "NUMBA")}
    env["POLARS_MAX_THREADS"] = "1"
    if mk.isa() == "avx512":
        env["OPENBLAS_CORETYPE"] = "SkylakeX"  # The BLAS inside faiss misses newer CPUs.
    command = [python, "-m", f"bench.report.{module}", *args]
    with subprocess.Popen(command, env=env | {"MYOKERN_ISA": isa}, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        yield from (json.loads(line) for line in child.stdout if line.startswith(b"{"))
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)


def measure(pattern: str) -> Iterator[Row]:
    best = mk.isa()
    options = [pattern, "--json", f"--signal={'recording' if signals.DATA.is_dir() else 'noise'}"]
    for env in sorted(path.stem for path in (BENCH / "baselines/envs").glob("*.txt")):
        python = BUILD / "envs" / env / "bin/python"
        for isa in [best, *(["avx2"] if best == "avx512" else [])]:
            peers = ["--only=peers", f"--env={env}", "--seconds=1"]
            yield from _rows(python, "compare", *options, *peers, isa=isa)
    yield from _rows(sys.executable, "compare", *options, "--only=reference", isa=best)
    yield from _rows(sys.executable, "scaling", pattern, isa=best)


def probe_machine() -> Machine:
    flags = ["-std=c++20", "-O3", "-march=native", "-DMK_ISA=native", f"-I{BENCH.parent / 'csrc'}"]
    subprocess.check_call(["c++", *flags, BENCH / "report/machine.cpp", "-o", BUILD / "machine"])
    return Machine(**json.loads(subprocess.check_output([BUILD / "machine"])))


def describe_machine(machine: Machine) -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{named[1] if named else platform.machine()} with {mk.isa().upper()}. One core was "
        f"measured at {machine.hertz / 1e9:.1f} GHz, {machine.fma / 1e9:.0f} G float64 FMA/s,\n"
        f"{machine.memory / 1e9:.0f} GB/s from memory and {machine.cache / 1e9:.0f} GB/s from the "
        "level-2 cache."
    )


def fill(page: Path, **parts: str) -> None:
    """Replace what stands between `<!-- NAME -->` and `<!-- end -->`."""
    text = page.read_text("utf-8")
    for name, part in parts.items():
        before, mark, rest = text.partition(f"<!-- {name} -->")
        text = f"{before}{mark}\n\n{part}\n\n{rest[rest.index('<!-- end -->') :]}"
    page.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "pattern", nargs="?", default="*", help="job names; others keep their last run"
    )
    parser.add_argument("--docs", action="store_true", help="also rewrite the manual's figures")
    args = parser.parse_args()

    saved = BUILD / "peers.json"
    rows = json.loads(saved.read_text()) if saved.exists() else []
    rows = [row for row in rows if not fnmatch(row["job"], args.pattern)]
    for row in measure(args.pattern):
        print(describe(row) if "peer" in row else row, file=sys.stderr)
        rows.append(row)
        saved.write_text(json.dumps(rows))
    jobs, machine = all_jobs(), probe_machine()
    about, scaling = describe_machine(machine), scaling_table(jobs, rows)
    print(about, speed_table(jobs, rows, machine, targets=True), scaling, sep="\n\n")
    if args.docs:
        speed = speed_table(jobs, rows, machine, targets=False)
        fill(DOCS / "performance.md", machine=about, speed=speed, scaling=scaling)
        draw_chart(jobs, rows, DOCS / "speed.png")


if __name__ == "__main__":
    main()
