"""Time every job against its peers, each in its environment, and print each beside its target."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import myokern as mk
from bench import signals
from bench.job import Machine, all_jobs
from bench.report.compare import describe
from bench.report.tables import (
    Row,
    draw_chart,
    groups,
    markdown,
    scaling_table,
    speed_table,
    updated,
)

BENCH = Path(__file__).resolve().parents[1]
BUILD = BENCH.parent / "build"
DOCS = BENCH.parent / "docs"

# The README's chart: a job of each kind, and the losses. The table has them all.
CHARTED = """compiled-hudgins-float64 compiled-hudgins-int16 compiled-sliding-float64-64
    compiled-sliding-int16-64 compiled-sliding-cumulants compiled-cumulants compiled-filtered
    features-21 filter filter-causal resample resample-any fatigue-velocity read-csv selection
    lssvm-fit knn-38 emd-4096 vmd wavelet-packets codec-lossless-encode codec-lossless-decode
    codec-lossy-encode codec-fast-lossless-encode codec-fast-lossy-encode"""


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


def measure(pattern: str, seconds: float, scaling: bool) -> Iterator[Row]:
    best, signal = mk.isa(), "recording" if signals.DATA.is_dir() else "noise"
    options = [pattern, "--json", f"--signal={signal}", f"--seconds={seconds}"]
    for env in sorted(path.stem for path in (BENCH / "baselines/envs").glob("*.txt")):
        python = BUILD / "envs" / env / "bin/python"
        for isa in [best, *(["avx2"] if best == "avx512" else [])]:
            peers = ["--only=peers", f"--env={env}"]
            yield from _rows(
                python if python.exists() else sys.executable, "compare", *options, *peers, isa=isa
            )
    yield from _rows(sys.executable, "compare", *options, "--only=reference", isa=best)
    if scaling:
        yield from _rows(sys.executable, "scaling", pattern, isa=best)


def probe_machine() -> Machine:
    flags = ["-std=c++20", "-O3", "-march=native", "-DMK_ISA=native", f"-I{BENCH.parent / 'csrc'}"]
    subprocess.check_call(["c++", *flags, BENCH / "report/machine.cpp", "-o", BUILD / "machine"])
    return Machine(**json.loads(subprocess.check_output([BUILD / "machine"])))


def machine_table(machine: Machine, cpu: str) -> str:
    head = [
        "CPU",
        "Kernels",
        "GHz",
        "G float64 FMA/s",
        "GB/s from memory",
        "From the level-2 cache",
    ]
    rates = (f"{rate / 1e9:.0f}" for rate in (machine.fma, machine.memory, machine.cache))
    return markdown(head, [[cpu, mk.isa(), f"{machine.hertz / 1e9:.1f}", *rates]])


def fill(page: Path, name: str, table: str, titles: list[str] | None = None) -> str:
    """Update the table between `<!-- NAME -->` and `<!-- end -->`, and return it."""
    before, mark, rest = page.read_text("utf-8").partition(f"<!-- {name} -->")
    old, end, after = rest.partition("<!-- end -->")
    table = updated(old, table, titles or [*(groups(old) | groups(table))])
    page.write_text(f"{before}{mark}\n\n{table}\n\n{end}{after}", "utf-8")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="job names, with , and wildcards")
    parser.add_argument("--seconds", type=float, default=1, help="for each comparison")
    parser.add_argument("--no-scaling", action="store_true", help="leave out that slow table")
    parser.add_argument(
        "--docs", metavar="CPU", help="rewrite these rows of the manual, as from it"
    )
    args = parser.parse_args()

    rows = []
    for row in measure(args.pattern, args.seconds, not args.no_scaling):
        print(describe(row) if "peer" in row else row, file=sys.stderr)
        rows.append(row)
    publish(rows, probe_machine(), args.docs)


def publish(rows: list[Row], machine: Machine, cpu: str | None) -> None:
    """Print the tables. Given the CPU's name, also put their rows in the manual."""
    jobs, page, name = all_jobs(), DOCS / "performance.md", cpu or "This"
    about, scaling = machine_table(machine, name), scaling_table(jobs, rows, name)
    print(about, speed_table(jobs, rows, machine, name, targets=True), scaling, sep="\n\n")
    if cpu:
        titles = [job.title for job in jobs]
        fill(page, "machine", about)
        fill(page, "scaling", scaling, titles)
        speed = fill(page, "speed", speed_table(jobs, rows, machine, cpu, targets=False), titles)
        draw_chart(
            speed, [job.title for job in jobs if job.name in CHARTED.split()], DOCS / "speed.png"
        )


if __name__ == "__main__":
    main()
