"""The measurements as Markdown tables and as a chart."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import myokern as mk
from bench import signals
from bench.job import Job, Machine
from bench.timing import readable

Row = dict[str, Any]


def ratio(row: Row) -> float:
    return float(row["theirs"] / row["ours"])


def times(value: float) -> str:
    return f"{value:.{0 if value >= 20 else 1 if value >= 2 else 2}f}×"


def markdown(head: list[str], lines: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, ["---"] * len(head), *lines])


def groups(table: str) -> dict[str, list[list[str]]]:
    """A table's lines by their first cell. A line that lacks one belongs with the line above."""
    found: dict[str, list[list[str]]] = {}
    for line in table.strip().splitlines()[2:]:
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        found.setdefault(cells[0] or next(reversed(found)), []).append(cells)
    return found


def updated(old: str, new: str, titles: list[str]) -> str:
    """`old` with the lines of `new` in place of its own, in the order of `titles`."""
    lines = groups(old) | groups(new)
    head = new.splitlines()[0].strip("| ").split(" | ")
    return markdown(head, (line for title in titles for line in lines.get(title, ())))


def speed_table(
    jobs: list[Job], rows: list[Row], machine: Machine, cpu: str, *, targets: bool
) -> str:
    """Bold marks a loss or, with `targets`, a missed one."""
    head = ["Job", "CPU", "Ours", "Over NumPy", "Peer", *(["Target"] if targets else [])]
    lines = []
    for job in jobs:
        timed = {
            (row["peer"], row["isa"]): row
            for row in rows
            if row["job"] == job.name and "ours" in row
        }
        own = _own_cells(job, timed, machine)
        for i, cells in enumerate(_peer_cells(job, timed, targets) if own else ()):
            first = [job.title, cpu, *own] if i == 0 else [""] * 5
            lines.append([*first[:4], *cells, first[4]])
    return markdown([*head, "Over the peer", "With AVX2", "Share of the limit"], lines)


def _own_cells(job: Job, timed: dict[tuple[str, str], Row], machine: Machine) -> list[str]:
    """The job's time, lead over NumPy and share of its limit."""
    best = {peer: row for (peer, isa), row in timed.items() if isa == mk.isa()}
    # NumPy is timed at the gate's size, which may be a part of the job.
    whole = [
        row["ours"]
        for peer, row in best.items()
        if peer not in ("reference", "batch") or job.gate_size == 1
    ]
    if not whole:
        return []
    share = ""
    if job.limit:
        limit = job.limit(job.make(signals.noise, 1.0), machine)
        if limit.seconds > min(whole):
            warnings.warn(f"{job.name} passes its limit: mend that or drop it", stacklevel=1)
        else:
            share = f"{100 * limit.seconds / min(whole):.0f} %: {limit.basis}"
    lead = _marked(ratio(best["reference"]), 1) if "reference" in best else ""
    return [readable(min(whole)), lead, share]


def _peer_cells(job: Job, timed: dict[tuple[str, str], Row], targets: bool) -> Iterator[list[str]]:
    if not job.peers:
        yield [""] * (3 + targets)
    for peer in job.peers:
        least = peer.target if targets and peer.target else 1
        found = [timed.get((peer.name, isa)) for isa in (mk.isa(), "avx2")]
        best, narrow = (_marked(ratio(row), least) if row else "missing" for row in found)
        target = [f"{peer.target:.3g}×" if peer.target else ""] if targets else []
        yield [peer.name, *target, best, narrow if mk.isa() == "avx512" else ""]


def _marked(lead: float, least: float) -> str:
    return f"**{times(lead)}**" if lead < least else times(lead)


def scaling_table(jobs: list[Job], rows: list[Row], cpu: str) -> str:
    head = ["Job", "CPU", "Time for 10× the input", "Memory", "Gain from `workers=2`"]
    digits = {"time": 1, "memory": 1, "workers": 2, "pair": 2}
    lines = (
        [job.title, cpu, *(f"{row[key]:.{n}f}×" if key in row else "" for key, n in digits.items())]
        for job in jobs
        for row in rows
        if row["job"] == job.name and "peer" not in row
    )
    return markdown([*head, "Two calls at once"], lines)


def draw_chart(table: str, titles: list[str], path: Path) -> None:
    """These jobs of the speed table, each against the fastest of its peers and NumPy."""
    import matplotlib.pyplot as plt

    bars = []
    for title, lines in groups(table).items():
        cells = [(lines[0][3], "NumPy"), *((line[5], line[4]) for line in lines)]
        leads = [(float(n[0]), peer) for cell, peer in cells if (n := re.search(r"[\d.]+", cell))]
        if title in titles and leads:
            bars.append((*min(leads), title.replace("`", "")))
    leads, peers, names = zip(*sorted(bars, reverse=True), strict=True)
    figure, axes = plt.subplots(figsize=(9.5, 0.7 + 0.24 * len(bars)), layout="constrained")
    colours = ["#2f6f9f" if lead >= 1 else "#c8553d" for lead in leads]
    axes.barh(names, [lead - 1 for lead in leads], left=1, color=colours)
    for i, (lead, peer) in enumerate(zip(leads, peers, strict=True)):
        axes.text(1.04 * max(1, lead), i, f"{times(lead)} {peer}", va="center", size=9)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(0.8 * min(1, *leads), 4 * max(leads)))
    axes.set(ylim=(len(bars) - 0.4, -0.6), xlabel="Speed over the fastest peer's, on one core")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.tick_params(labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Date": None})
