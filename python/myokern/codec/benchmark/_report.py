"""The benchmark's results: summing them up, saving, loading and merging them."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from statistics import geometric_mean, median
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.errors import warn
from ..._base.files import StrPath, atomic_write
from ..._recording.tables import table
from ._curves import LEAST_PRD, BDRate, BestPeer, bd_rates
from ._points import Point, Skipped, as_csv, finite, read_point, read_skipped
from ._tables import LOCAL, SPECTRAL, tables

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Report:
    """What `run` measured, and what it had to skip. `runs` has each run's date and versions."""

    points: list[Point]
    skipped: list[Skipped]
    runs: list[dict[str, str]] = field(default_factory=list, kw_only=True)

    def summary(self) -> list[dict[str, Any]]:
        """One row for each codec and rate, over the recordings on which it has a result.

        Sizes, PRDs and speeds are geometric means, the segment and envelope errors medians, and the
        rest plain means. `ratio` is the size (lossless) or PRD (lossy) over the best peer's for
        each recording, and `worst_ratio` the largest of those. The peers' PRDs are interpolated at
        the rate that a point really has. The ratios cover the `compared` recordings, on which a
        peer was measured around that rate.

        A PRD of zero would swamp all of these, so a recording that any codec gives back exactly at
        a rate is left out for every codec at that rate, unless all are.
        """
        groups: dict[tuple[str, float | None], list[Point]] = {}
        exact = {rate: self._exact(rate) for rate in {point.rate for point in self.points}}
        for point in self.points:
            if point.recording not in exact[point.rate]:
                groups.setdefault((point.codec, point.rate), []).append(point)
        best = BestPeer(self.points)
        return [_row(points, best) for points in groups.values()]

    def curves(self, recording: str | None = None) -> dict[str, tuple[list[float], list[float]]]:
        """Each lossy codec's bits per sample and PRDs: for one recording, or over all of them.

        Over all, the points of every curve come from the same recordings: those that no codec
        gives back exactly. A rate is left out unless the codec reached it on each of them.
        """
        exact = {p.recording for p in self.points if p.rate is not None and p.prd == 0}
        names = {p.recording for p in self.points}
        names = (names - exact or names) if recording is None else {recording}
        part = Report([p for p in self.points if p.recording in names], [])
        if recording is not None and not part.points:
            raise ValueError(f"there is no result for a recording named {recording!r}")
        curves: dict[str, tuple[list[float], list[float]]] = {}
        count = part._count()
        for row in sorted(part.summary(), key=lambda row: row["rate"] or 0):
            if row["rate"] is not None and row["recordings"] == count:
                bits, prd = curves.setdefault(row["codec"], ([], []))
                bits.append(row["bits_per_sample"])
                prd.append(row["prd"])
        return {p.codec: curves[p.codec] for p in part.points if p.codec in curves}

    def bd_rates(self, reference: str | None = None) -> list[BDRate]:
        """Each lossy codec's `bd_rate` against `reference`, over the recordings.

        The reference is by default "myokern", or else the first lossy codec. A recording counts
        where both curves have two points or more and share a range of PRD.
        """
        names = list(dict.fromkeys(p.codec for p in self.points if p.rate is not None))
        if reference is None:
            reference = "myokern" if "myokern" in names or not names else names[0]
        elif reference not in names:
            raise ValueError(f"the reference must be a lossy codec of {names}, not {reference!r}")
        return bd_rates(self.points, reference)

    def table(self, reference: str | None = None) -> str:
        """The summary and `bd_rates(reference)` as Markdown tables.

        "(3/5)" marks a figure from 3 of 5 recordings, and "at 2.13" one from a lower rate.
        """
        exact = {r: len(self._exact(r)) for r in dict.fromkeys(p.rate for p in self.points)}
        return tables(self.summary(), self.bd_rates(reference), self.skipped, self._count(), exact)

    def to_frame(self) -> "DataFrame":
        """The points as a pandas DataFrame, a row each."""
        return table({f.name: [getattr(p, f.name) for p in self.points] for f in fields(Point)})

    def to_csv(self) -> str:
        """A row for each point, and one for each that was skipped, with its `reason`."""
        return as_csv(self.points, self.skipped)

    def to_json(self, reference: str | None = None) -> str:
        """The whole report, with its summary and `bd_rates(reference)`. Infinity is null."""
        content = {
            "runs": self.runs,
            "summary": [finite(row) for row in self.summary()],
            "bd_rates": [finite(row._asdict()) for row in self.bd_rates(reference)],
            "points": [finite(asdict(point)) for point in self.points],
            "skipped": [skipped._asdict() for skipped in self.skipped],
        }
        return json.dumps(content, indent=1)

    def save(self, path: StrPath, reference: str | None = None) -> None:
        """Write `to_csv()` to a name that ends in .csv, and `to_json(reference)` to any other."""
        text = self.to_csv() if Path(path).suffix.lower() == ".csv" else self.to_json(reference)
        with atomic_write(path) as file:
            file.write(text.encode(errors="backslashreplace"))

    @classmethod
    def load(cls, path: StrPath) -> "Report":
        """The report in a JSON file."""
        try:
            content = json.loads(Path(path).read_bytes(), parse_constant=lambda name: None)
            points = [read_point(row) for row in content["points"]]
            skipped = [read_skipped(row) for row in content["skipped"]]
            runs = [{k: str(v) for k, v in run.items()} for run in content.get("runs", [])]
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is not a benchmark's report in JSON: {cause}") from None
        return cls(points, skipped, runs=runs)

    def merge(self, *others: "Report") -> "Report":
        """One report of all the codecs, recordings and rates of this one and the others.

        A point that was measured twice must have one size and error, and keeps its later timings.
        Recordings of the same name must be the same, and those that are the same get one name.
        """
        points: dict[tuple[str, str, float | None], Point] = {}
        skipped: dict[tuple[str, str, float | None], Skipped] = {}
        checksums: dict[str, str] = {}
        for report in (self, *others):
            own = {p.recording: p.checksum for p in report.points if p.checksum}
            earlier = {c: name for name, c in checksums.items() if name not in own}
            names = {name: earlier.pop(c, name) for name, c in own.items() if name not in checksums}
            for name, checksum in own.items():
                if checksums.setdefault(names.get(name, name), checksum) != checksum:
                    raise ValueError(f"the reports have different recordings named {name!r}")
            for point in report.points:
                point = replace(point, recording=names.get(point.recording, point.recording))
                key = point.codec, point.recording, point.rate
                before = points.get(key, point)
                if not np.allclose(
                    [before.bits_per_sample, before.prd], [point.bits_per_sample, point.prd]
                ):
                    raise ValueError(
                        f"the reports disagree about {point.codec} on {point.recording}: "
                        "give each version of a codec its own name"
                    )
                points[key] = point
            for entry in report.skipped:
                entry = entry._replace(recording=names.get(entry.recording, entry.recording))
                skipped[entry[:3]] = entry
        runs = [run for report in (self, *others) for run in report.runs]
        if len({(run.get("system"), run.get("instruction_set")) for run in runs}) > 1:
            warn("the reports come from different machines, so their speeds cannot be compared")
        missing = [entry for key, entry in skipped.items() if key not in points]
        return Report(list(points.values()), missing, runs=runs)

    def _count(self) -> int:
        return len({p.recording for p in self.points} | {s.recording for s in self.skipped})

    def _exact(self, rate: float | None) -> set[str]:
        """The recordings that the summary leaves out at a rate."""
        points = [p for p in self.points if rate is not None and p.rate == rate]
        exact = {p.recording for p in points if p.prd == 0}
        return exact if exact != {p.recording for p in points} else set()


def _row(points: list[Point], best: BestPeer) -> dict[str, Any]:
    def values(name: str) -> list[float]:
        return [getattr(p, name) for p in points if getattr(p, name) is not None]

    def geometric(numbers: Iterable[float], least: float = 1e-300) -> float:
        return geometric_mean(number if number > least else least for number in numbers)

    def mean(numbers: list[float]) -> float:
        return sum(numbers) / len(numbers)

    rate = points[0].rate
    ratios = [ratio for ratio in map(best.ratio, points) if ratio is not None]
    row: dict[str, Any] = {"codec": points[0].codec, "rate": rate, "recordings": len(points)}
    row |= {f: geometric(values(f)) for f in ("bits_per_sample", "encode_speed", "decode_speed")}
    row["prd"] = 0.0 if rate is None else geometric(values("prd"), LEAST_PRD)
    row["ratio"], row["worst_ratio"] = (geometric(ratios), max(ratios)) if ratios else (None, None)
    row["compared"] = len(ratios)
    for name in ("cf", "accuracy_before", "accuracy_after"):
        row[name] = mean(values(name)) if values(name) else None
    # Exact results have no finite PSNR, and are left out of its mean.
    row["psnr"] = mean([v for v in values("psnr") if math.isfinite(v)] or [math.inf])
    for name in SPECTRAL:
        errors = values(f"{name}_error")
        row[f"{name}_error"] = centre = mean(errors)
        row[f"{name}_error_sd"] = math.sqrt(mean([(e - centre) * (e - centre) for e in errors]))
        row[f"{name}_error_median"] = median(errors)
    for name in LOCAL:
        row[name] = median(values(name)) if values(name) else None
    return row
