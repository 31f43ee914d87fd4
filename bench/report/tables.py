"""The measurements as Markdown tables and as a chart."""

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


def speed_table(jobs: list[Job], rows: list[Row], machine: Machine, *, targets: bool) -> str:
    """Bold marks a loss or, with `targets`, a missed one."""
    isas = [mk.isa(), *(["avx2"] if mk.isa() == "avx512" else [])]
    head = ["Job", "Ours", "Over NumPy", "Peer", *(["Target"] if targets else []), "Over the peer"]
    head += ["With AVX2"] * (len(isas) - 1) + ["Share of the limit"]
    lines = []
    for job in jobs:
        timed = {
            (row["peer"], row["isa"]): row
            for row in rows
            if row["job"] == job.name and "ours" in row
        }
        own = _own_cells(job, timed, machine)
        for cells in _peer_cells(job, timed, isas, targets) if own else ():
            lines.append([*own[:3], *cells, own[3]])
            own = [""] * 4
    return markdown(head, lines)


def _own_cells(job: Job, timed: dict[tuple[str, str], Row], machine: Machine) -> list[str]:
    """The job's title, time, lead over NumPy and share of its limit."""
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
        share = f"{100 * limit.seconds / min(whole):.0f} %: {limit.basis}"
    lead = _marked(ratio(best["reference"]), 1) if "reference" in best else ""
    return [job.title, readable(min(whole)), lead, share]


def _peer_cells(
    job: Job, timed: dict[tuple[str, str], Row], isas: list[str], targets: bool
) -> Iterator[list[str]]:
    if not job.peers:
        yield [""] * (1 + targets + len(isas))
    for peer in job.peers:
        least = peer.target if targets and peer.target else 1
        found = [timed.get((peer.name, isa)) for isa in isas]
        target = [f"{peer.target:.3g}×" if peer.target else ""] if targets else []
        yield [peer.name, *target, *(_marked(ratio(r), least) if r else "missing" for r in found)]


def _marked(lead: float, least: float) -> str:
    return f"**{times(lead)}**" if lead < least else times(lead)


def scaling_table(jobs: list[Job], rows: list[Row]) -> str:
    head = ["Job", "Time for 10× the input", "Memory", "Gain from `workers=2`", "Two calls at once"]
    digits = {"time": 1, "memory": 1, "workers": 2, "pair": 2}
    lines = (
        [job.title, *(f"{row[key]:.{n}f}×" if key in row else "" for key, n in digits.items())]
        for job in jobs
        for row in rows
        if row["job"] == job.name and "peer" not in row
    )
    return markdown(head, lines)


def draw_chart(jobs: list[Job], rows: list[Row], path: Path) -> None:
    """Every job of the speed table, against the fastest of its peers and NumPy."""
    import matplotlib.pyplot as plt

    bars = {}
    for job in (job for job in jobs if job.peers or job.gate_size == 1):
        rivals = [
            row
            for row in rows
            if (row["job"], row.get("isa")) == (job.name, mk.isa()) and "ours" in row
            if row["peer"] != "batch"
        ]
        if rivals:
            bars[job.title.replace("`", "")] = min(rivals, key=ratio)
    bars = dict(sorted(bars.items(), key=lambda bar: -ratio(bar[1])))
    figure, axes = plt.subplots(figsize=(9.5, 0.7 + 0.19 * len(bars)), layout="constrained")
    leads = [ratio(row) for row in bars.values()]
    colours = ["#2f6f9f" if lead >= 1 else "#c8553d" for lead in leads]
    axes.barh(list(bars), [lead - 1 for lead in leads], left=1, color=colours)
    for i, row in enumerate(bars.values()):
        label = f"{times(ratio(row))} {'NumPy' if row['peer'] == 'reference' else row['peer']}"
        axes.text(1.06 * max(1, ratio(row)), i, label, va="center", size=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(0.8 * min(1, *leads), 12 * max(leads)))
    axes.set(ylim=(len(bars) - 0.4, -0.6), xlabel="Speed over the fastest peer's, on one core")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Date": None})
