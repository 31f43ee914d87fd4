"""Time jobs beside their NumPy reference and their peers, in this environment."""

import argparse
import json
from typing import Any

import myokern as mk
from bench import signals
from bench.job import Job, Peer, all_jobs
from bench.timing import best_times, readable


def against_reference(job: Job, signal: str, seconds: float) -> dict[str, Any]:
    assert job.reference is not None
    data = job.make(getattr(signals, signal), job.gate_size)
    ours, theirs = best_times([job.ours(data, 1), job.reference(data)], seconds)
    return {"peer": "reference", "ours": ours, "theirs": theirs}


def against_batch(job: Job, signal: str, seconds: float) -> dict[str, Any]:
    assert job.batch is not None
    data = job.make(getattr(signals, signal), job.gate_size)
    batch, count = job.batch(data)
    ours, theirs = best_times([job.ours(data, 1), batch], seconds)
    return {"peer": "batch", "ours": ours, "theirs": theirs / count}


def against_peer(job: Job, peer: Peer, data: Any, seconds: float) -> dict[str, Any]:
    try:
        calls = [job.ours(data, 1), peer.prepare(data)]
    except ImportError as error:
        return {"peer": peer.name, "missing": str(error)}
    peer.check(calls[0](), calls[1]())
    ours, theirs = best_times(calls, seconds)
    return {"peer": peer.name, "ours": ours, "theirs": theirs, "target": peer.target}


def describe(row: dict[str, Any]) -> str:
    start = f"{row['job']} ({row['signal']}, {row['isa']}) against {row['peer']}: "
    if "missing" in row:
        return f"{start}missing ({row['missing']})"
    target = f", target {row['target']}x" if row.get("target") else ""
    times = f"{readable(row['ours'])} and {readable(row['theirs'])}"
    return f"{start}{times}, {row['theirs'] / row['ours']:.3g}x{target}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="job names, with wildcards")
    parser.add_argument("--signal", choices=["noise", "recording"], default="noise")
    parser.add_argument("--env", default="peers", help="time the peers of this environment")
    parser.add_argument("--only", choices=["reference", "peers"])
    parser.add_argument("--seconds", type=float, default=0.3, help="for each comparison")
    parser.add_argument("--json", action="store_true", help="one JSON object a line")
    args = parser.parse_args()

    for job in all_jobs(args.pattern):
        rows = []
        if job.reference and args.only != "peers":
            rows.append(against_reference(job, args.signal, args.seconds))
        if job.batch and args.only != "peers":
            rows.append(against_batch(job, args.signal, args.seconds))
        peers = [peer for peer in job.peers if peer.env == args.env]
        if peers and args.only != "reference":
            data = job.make(getattr(signals, args.signal), 1.0)
            rows += [against_peer(job, peer, data, args.seconds) for peer in peers]
        for row in rows:
            row |= {"job": job.name, "signal": args.signal, "isa": mk.isa()}
            print(json.dumps(row) if args.json else describe(row), flush=True)


if __name__ == "__main__":
    main()
