"""The benchmark's results, as records, tables and JSON."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from statistics import fmean, geometric_mean, median, pstdev
from typing import Any, NamedTuple

#: A PRD counts as at least this in a geometric mean, which one exact result would make zero.
_LEAST_PRD = 1e-3
_SPECTRAL = ("mean_frequency", "median_frequency", "variance", "skewness")
_LOCAL = (*(f"segment_{name}_error" for name in _SPECTRAL), "envelope_error")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One codec on one recording at one rate.

    `rate` is the bits a sample allowed, None if lossless, and `bits_per_sample` those taken. `cf`,
    `prd`, the accuracies and the four spectral errors (means over channels) are in %, `psnr` in dB,
    and the speeds, from one call each, in millions of samples a second.

    The `segment_` errors are means over segments of 1024 samples (for skewness, the median), and
    `envelope_error` is that of `mk.metrics`. They are None for a shorter recording.
    """

    codec: str
    peer: bool
    recording: str
    rate: float | None
    bits_per_sample: float
    cf: float
    prd: float
    psnr: float
    mean_frequency_error: float
    median_frequency_error: float
    variance_error: float
    skewness_error: float
    accuracy_before: float | None
    accuracy_after: float | None
    encode_speed: float
    decode_speed: float
    segment_mean_frequency_error: float | None = None
    segment_median_frequency_error: float | None = None
    segment_variance_error: float | None = None
    segment_skewness_error: float | None = None
    envelope_error: float | None = None


class Skipped(NamedTuple):
    """A measurement that could not be made, and why."""

    codec: str
    recording: str
    rate: float | None
    reason: str


@dataclass(frozen=True)
class Report:
    """What `run` measured, and what it had to skip."""

    points: list[Point]
    skipped: list[Skipped]

    def summary(self) -> list[dict[str, Any]]:
        """One row for each codec and rate, over the recordings on which it has a result.

        Sizes, PRDs and speeds are geometric means, the segment and envelope errors medians, and the
        rest plain means. `ratio` is the size (lossless) or PRD (lossy) over the best peer's for
        each recording, and `worst_ratio` the largest of those.

        A PRD of zero would swamp all of these, so a recording that any codec gives back exactly at
        a rate is left out for every codec at that rate, unless all are.
        """
        best: dict[tuple[str, float | None], float] = {}
        groups: dict[tuple[str, float | None], list[Point]] = {}
        exact = {rate: self._exact(rate) for rate in {point.rate for point in self.points}}
        for point in self.points:
            if point.recording in exact[point.rate]:
                continue
            groups.setdefault((point.codec, point.rate), []).append(point)
            if point.peer:
                key = point.recording, point.rate
                best[key] = min(best.get(key, math.inf), _cost(point))
        return [_row(points, best) for points in groups.values()]

    def curves(self, recording: str | None = None) -> dict[str, tuple[list[float], list[float]]]:
        """Each lossy codec's bits a sample and PRDs: for one recording, or over all of them.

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

    def to_json(self) -> str:
        """The summary, every point and everything skipped. An infinite PSNR is null."""

        def finite(row: dict[str, Any]) -> dict[str, Any]:
            return {
                k: None if isinstance(v, float) and not math.isfinite(v) else v
                for k, v in row.items()
            }

        content = {
            "summary": [finite(row) for row in self.summary()],
            "points": [finite(asdict(point)) for point in self.points],
            "skipped": [skipped._asdict() for skipped in self.skipped],
        }
        return json.dumps(content, indent=1)

    def table(self) -> str:
        """The summary as Markdown tables. "(3/5)" marks a figure from 3 of 5 recordings."""
        rows = self.summary()
        lossless = [row for row in rows if row["rate"] is None]
        lossy = [row for row in rows if row["rate"] is not None]
        parts = []
        if lossless:
            header = [
                "Bits a sample",
                "CF, %",
                "To best peer",
                "Worst file",
                "Encode / decode, MS/s",
            ]
            cells = [
                [
                    row["codec"],
                    self._marked(f"{row['bits_per_sample']:.3f}", row),
                    f"{row['cf']:.1f}",
                    _number(row["ratio"], ".3f"),
                    _number(row["worst_ratio"], ".3f"),
                    _speeds(row),
                ]
                for row in lossless
            ]
            parts.append(_markdown("Lossless", ["Codec", *header], cells))
        if lossy:
            parts += self._lossy_tables(lossy)
        if exact := [
            f"{len(e)} at {r:g} bits"
            for r in dict.fromkeys(row["rate"] for row in lossy)
            if (e := self._exact(r))
        ]:
            parts.append(
                f"Recordings left out because a codec is exact on them: {', '.join(exact)}."
            )
        reasons = {skipped.codec: skipped for skipped in reversed(self.skipped)}
        parts += [
            f"{s.codec} has {sum(t.codec == s.codec for t in self.skipped)} result(s) missing; "
            f"on {s.recording}{f' at {s.rate:g} bits' if s.rate else ''}, {s.reason}"
            for s in reversed(reasons.values())
        ]
        return "\n\n".join(parts)

    def _lossy_tables(self, rows: list[dict[str, Any]]) -> list[str]:
        rates = sorted({row["rate"] for row in rows}, reverse=True)

        def by_rate(title: str, show: Callable[[dict[str, Any]], str]) -> str:
            cells: dict[str, list[str]] = {}
            for row in rows:
                line = cells.setdefault(row["codec"], ["–"] * len(rates))
                line[rates.index(row["rate"])] = self._marked(show(row), row)
            header = ["Codec", *(f"{rate:g} bits" for rate in rates)]
            return _markdown(title, header, [[name, *line] for name, line in cells.items()])

        factors = ", ".join(f"{100 * (1 - rate / 16):.3g}" for rate in rates)
        tables = [
            by_rate(f"PRD, % (for 16-bit samples, CF {factors})", lambda row: f"{row['prd']:.2f}")
        ]
        if any(row["ratio"] is not None for row in rows):
            tables.append(
                by_rate(
                    "PRD over the best peer's, mean / worst file",
                    lambda row: (
                        f"{_number(row['ratio'], '.2f')} / {_number(row['worst_ratio'], '.2f')}"
                    ),
                )
            )
        tables.append(by_rate("PSNR, dB", lambda row: f"{row['psnr']:.1f}"))

        # The literature quotes the spectral errors at CF 87.3.
        rate = min(rates, key=lambda rate: abs(rate - 2.032))
        spectral = [
            [self._marked(row["codec"], row)]
            + [_spread(row, f"{name}_error") for name in _SPECTRAL]
            for row in rows
            if row["rate"] == rate
        ]
        header = ["Codec", *(name.replace("_", " ").capitalize() for name in _SPECTRAL)]
        tables.append(
            _markdown(f"Spectral errors at {rate:g} bits, %: mean ± sd (median)", header, spectral)
        )
        local = [
            [self._marked(row["codec"], row), *(_number(row[field], ".2f") for field in _LOCAL)]
            for row in rows
            if row["rate"] == rate and row["envelope_error"] is not None
        ]
        if local:
            title = f"Errors per 1024 samples, and of the RMS envelope, at {rate:g} bits, %: median"
            tables.append(_markdown(title, [*header, "Envelope"], local))
        if any(row["accuracy_after"] is not None for row in rows):
            tables.append(
                by_rate(
                    "Recognition accuracy before / after, %",
                    lambda row: " / ".join(
                        _number(row[f"accuracy_{t}"], ".1f") for t in ("before", "after")
                    ),
                )
            )
        return [*tables, by_rate("Encode / decode, millions of samples a second", _speeds)]

    def _count(self) -> int:
        return len({p.recording for p in self.points} | {s.recording for s in self.skipped})

    def _exact(self, rate: float | None) -> set[str]:
        """The recordings that the summary leaves out at a rate."""
        points = [p for p in self.points if rate is not None and p.rate == rate]
        exact = {p.recording for p in points if p.prd == 0}
        return exact if exact != {p.recording for p in points} else set()

    def _marked(self, text: str, row: dict[str, Any]) -> str:
        count = self._count() - len(self._exact(row["rate"]))
        return text if row["recordings"] == count else f"{text} ({row['recordings']}/{count})"


def _cost(point: Point) -> float:
    return point.bits_per_sample if point.rate is None else max(point.prd, _LEAST_PRD)


def _row(points: list[Point], best: dict[tuple[str, float | None], float]) -> dict[str, Any]:
    def values(field: str) -> list[float]:
        return [getattr(p, field) for p in points if getattr(p, field) is not None]

    def geometric(numbers: Iterable[float], least: float = 1e-300) -> float:
        return geometric_mean(max(number, least) for number in numbers)

    rate = points[0].rate
    ratios = [_cost(p) / best[p.recording, rate] for p in points if (p.recording, rate) in best]
    row: dict[str, Any] = {"codec": points[0].codec, "rate": rate, "recordings": len(points)}
    row |= {f: geometric(values(f)) for f in ("bits_per_sample", "encode_speed", "decode_speed")}
    row["prd"] = 0.0 if rate is None else geometric(values("prd"), _LEAST_PRD)
    row["ratio"], row["worst_ratio"] = (geometric(ratios), max(ratios)) if ratios else (None, None)
    for field in ("cf", "accuracy_before", "accuracy_after"):
        row[field] = fmean(values(field)) if values(field) else None
    # Exact results have no finite PSNR, and are left out of its mean.
    row["psnr"] = fmean([v for v in values("psnr") if math.isfinite(v)] or [math.inf])
    for name in _SPECTRAL:
        errors = values(f"{name}_error")
        row[f"{name}_error"] = fmean(errors)
        row[f"{name}_error_sd"] = pstdev(errors) if math.isfinite(sum(errors)) else math.nan
        row[f"{name}_error_median"] = median(errors)
    for field in _LOCAL:
        row[field] = median(values(field)) if values(field) else None
    return row


def _spread(row: dict[str, Any], field: str) -> str:
    return f"{row[field]:.2f} ± {row[f'{field}_sd']:.2f} ({row[f'{field}_median']:.2f})"


def _number(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)


def _speeds(row: dict[str, Any]) -> str:
    return f"{row['encode_speed']:.3g} / {row['decode_speed']:.3g}"


def _markdown(title: str, header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = [
        "| " + " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) + " |"
        for row in (header, rule, *rows)
    ]
    return "\n".join([f"### {title}", "", *lines])
