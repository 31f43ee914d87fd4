"""Time every job against its peers, each in its environment, and print the tables of the docs."""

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
from typing import Any

import myokern as mk
import signals
from compare import describe
from job import Job, Machine, all_jobs
from timing import readable

BENCH = Path(__file__).resolve().parent
BUILD = BENCH.parent / "build"
Row = dict[str, Any]


def _rows(python: Path | str, script: str, *args: str, isa: str) -> Iterator[Row]:
    # One thread on both sides, and BLAS left to find this CPU's own kernels.
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    env |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
    if mk.isa() == "avx512":
        env["OPENBLAS_CORETYPE"] = "SkylakeX"  # The BLAS inside faiss misses newer CPUs.
    command = [python, BENCH / script, *args]
    with subprocess.Popen(command, env=env | {"MYOKERN_ISA": isa}, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        yield from (json.loads(line) for line in child.stdout if line.startswith(b"{"))
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)


def measure(pattern: str) -> Iterator[Row]:
    best = mk.isa()
    real = "recording" if signals.DATA.is_dir() else "noise"
    runs = {("noise", best), (real, best), (real, "avx2" if best == "avx512" else best)}
    for env in sorted(path.stem for path in (BENCH / "envs").glob("*.txt")):
        for signal, isa in sorted(runs):
            options = [
                "--json",
                "--only=peers",
                f"--env={env}",
                f"--signal={signal}",
                "--seconds=1",
            ]
            yield from _rows(
                BUILD / "envs" / env / "bin/python", "compare.py", pattern, *options, isa=isa
            )
    options = ["--json", "--only=reference", f"--signal={real}"]
    yield from _rows(sys.executable, "compare.py", pattern, *options, isa=best)
    yield from _rows(sys.executable, "scaling.py", pattern, isa=best)


def probe_machine() -> Machine:
    flags = ["-std=c++20", "-O3", "-march=native", "-DMK_ISA=native", f"-I{BENCH.parent / 'csrc'}"]
    subprocess.check_call(["c++", *flags, BENCH / "machine.cpp", "-o", BUILD / "machine"])
    return Machine(**json.loads(subprocess.check_output([BUILD / "machine"])))


def ratio(row: Row) -> float:
    return float(row["theirs"] / row["ours"])


def times(value: float) -> str:
    return f"{value:.{0 if value >= 20 else 1 if value >= 1 else 2}f}×"


def speed_lines(job: Job, rows: list[Row], machine: Machine) -> Iterator[str]:
    """One line for each peer. The first also holds the job's own figures."""
    timed = [row for row in rows if "ours" in row and row["isa"] == mk.isa()]
    twins = [row for row in timed if row["peer"] == "reference"]
    whole = [row for row in timed if row not in twins or job.gate_size == 1]
    if not whole:
        return
    # A recording's time is preferred to that of noise.
    seconds = min(whole, key=lambda row: (row["signal"] == "noise", row["ours"]))["ours"]
    share = ""
    if job.limit:
        limit = job.limit(job.make(signals.noise, 1.0), machine)
        share = f"{100 * limit.seconds / seconds:.0f} %: {limit.basis}"
    own = [job.title, readable(seconds), times(ratio(twins[0])) if twins else ""]
    for peer in job.peers:
        found = {
            (r["signal"], r["isa"]): r for r in rows if r.get("peer") == peer.name and "ours" in r
        }
        keys = [("recording", mk.isa()), ("noise", mk.isa()), ("recording", "avx2")]
        cells = [times(ratio(found[key])) if key in found else "missing" for key in keys]
        for i, key in enumerate(keys):
            if key in found and ratio(found[key]) < (1 if i == 2 else peer.target or 1):
                cells[i] = f"**{cells[i]}**"
        target = f"{peer.target:g}×" if peer.target else ""
        yield f"| {' | '.join([*own, peer.name, target, *cells, share])} |"
        own, share = ["", "", ""], ""


def print_tables(jobs: list[Job], rows: list[Row], machine: Machine) -> None:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    print(
        f"{named[1] if named else platform.machine()}, {mk.isa()}: {machine.hertz / 1e9:.1f} GHz, "
        f"{machine.fma / 1e9:.0f} G float64 FMA/s, {machine.memory / 1e9:.0f} GB/s from memory, "
        f"{machine.cache / 1e9:.0f} GB/s from cache.\n"
    )
    head = "Job, Ours, Over NumPy, Peer, Target, Recording, Noise, AVX2, Share of the limit"
    print(f"| {head.replace(', ', ' | ')} |\n{'| --- ' * 9}|")
    for job in jobs:
        for line in speed_lines(job, [row for row in rows if row["job"] == job.name], machine):
            print(line)
    head = "Job, Time for 10× the input, Memory, Gain from `workers=2`, Two calls at once"
    print(f"\n| {head.replace(', ', ' | ')} |\n{'| --- ' * 5}|")
    titles = {job.name: job.title for job in jobs}
    for row in (row for row in rows if "peer" not in row):
        digits = {"time": 1, "memory": 1, "workers": 2, "pair": 2}
        cells = [f"{row[key]:.{n}f}×" if key in row else "" for key, n in digits.items()]
        print(f"| {' | '.join([titles[row['job']], *cells])} |")


def draw_chart(jobs: list[Job], rows: list[Row], path: Path) -> None:
    """Each job's lead over the fastest peer that has a target, on the worse of the signals."""
    import matplotlib.pyplot as plt

    bars = {}
    for job in jobs:
        rivals = [
            r for r in rows if r["job"] == job.name and r.get("target") and r["isa"] == mk.isa()
        ]
        if rivals:
            bars[job.title.replace("`", "")] = min(rivals, key=ratio)
    bars = dict(sorted(bars.items(), key=lambda bar: -ratio(bar[1])))
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(9, 0.7 + 0.22 * len(bars)), layout="constrained")
    leads = [ratio(row) for row in bars.values()]
    axes.barh(list(bars), [lead - 1 for lead in leads], left=1, color="#2f6f9f")
    for i, row in enumerate(bars.values()):
        label = f"{times(ratio(row))} {row['peer']}"
        axes.text(1.1 * max(1, ratio(row)), i, label, va="center", size=9)
    axes.set(xscale="log", xlim=(min(1, *leads), 90 * max(leads)), ylim=(len(bars) - 0.4, -0.6))
    axes.set_xlabel("Times faster than the peer, on one core")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.tick_params(labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "pattern", nargs="?", default="*", help="job names; others keep their last run"
    )
    parser.add_argument("--chart", type=Path, help="also draw the README's chart to this file")
    args = parser.parse_args()

    saved = BUILD / "peers.json"
    rows = json.loads(saved.read_text()) if saved.exists() else []
    rows = [row for row in rows if not fnmatch(row["job"], args.pattern)]
    for row in measure(args.pattern):
        print(describe(row) if "peer" in row else row, file=sys.stderr)
        rows.append(row)
        saved.write_text(json.dumps(rows))
    print_tables(all_jobs(), rows, probe_machine())
    if args.chart:
        draw_chart(all_jobs(), rows, args.chart)


if __name__ == "__main__":
    main()
