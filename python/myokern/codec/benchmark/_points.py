"""The benchmark's records, and their form in JSON and CSV."""

import csv
import io
import math
import types
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints


@dataclass(frozen=True, kw_only=True)
class Point:
    """One codec on one recording at one rate.

    `rate` is the bits per sample allowed, None if lossless, and `bits_per_sample` those taken.
    `cf`, `prd`, the accuracies and the four spectral errors (means over channels) are in %, and
    `psnr` in dB. The speeds, in millions of samples a second, are from the least of
    `encode_seconds` and `decode_seconds`.

    The `segment_` errors are means over segments of 1024 samples (for skewness, the median), and
    `envelope_error` is that of `mk.metrics`. They are None for a shorter recording.

    `setting` is what `encode` was given, and `details` those of the variant that did best.
    `checksum` is the start of the SHA-256 of the recording's shape, dtype and samples.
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
    setting: float | str | None = None
    details: str = ""
    version: str = ""
    checksum: str = ""
    encode_seconds: tuple[float, ...] = ()
    decode_seconds: tuple[float, ...] = ()


class Skipped(NamedTuple):
    """A measurement that could not be made, and why."""

    codec: str
    recording: str
    rate: float | None
    reason: str


_POINT, _SKIPPED = get_type_hints(Point), get_type_hints(Skipped)


def finite(row: dict[str, Any]) -> dict[str, Any]:
    """`row` with None for the numbers that JSON cannot hold."""
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def read_point(row: dict[str, Any]) -> Point:
    """The point in a row of JSON. Fields from a later release are passed over."""
    point = Point(**{k: _read(k, v, _POINT[k]) for k, v in row.items() if k in _POINT})
    positive = (point.bits_per_sample, 1 if point.rate is None else point.rate)
    if not (all(0 < value < math.inf for value in positive) and point.prd >= 0):
        raise ValueError(f"the size or error of {point.codec} on {point.recording} is impossible")
    return point


def read_skipped(row: dict[str, Any]) -> Skipped:
    """As `read_point`."""
    return Skipped(*(_read(name, row[name], kind) for name, kind in _SKIPPED.items()))


def _read(name: str, value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple and isinstance(value, list):
        return tuple(_read(name, item, float) for item in value)
    kinds = get_args(kind) if isinstance(kind, types.UnionType) else (kind,)
    if value is None and kinds == (float,):
        return math.inf
    if type(value) in kinds or (type(value) is int and float in kinds and abs(value) < 2**63):
        return value
    raise ValueError(f"{name} cannot be {value!r}")


def as_csv(points: Sequence[Point], skipped: Sequence[Skipped]) -> str:
    """A row for each point, and one for each that was skipped, with its `reason`."""
    out = io.StringIO()
    writer = csv.DictWriter(out, [*(f.name for f in fields(Point)), "reason"], lineterminator="\n")
    writer.writeheader()
    for row in (*map(asdict, points), *(entry._asdict() for entry in skipped)):
        writer.writerow({name: _cell(value) for name, value in row.items()})
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        return " ".join(f"{seconds:.6g}" for seconds in value)
    # A spreadsheet would run a cell that starts like a formula.
    runs = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if runs else value
