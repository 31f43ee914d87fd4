"""EDF+ and BDF+.

edfio is not used: it holds the whole file in memory, and needs a record's duration to be exact,
which at 1925.926 Hz it seldom can be.
"""

import math
import unicodedata
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import IO, Any, NamedTuple
from urllib.parse import quote

import numpy as np

from ..._base.errors import listing
from ..._recording.units import factor
from .. import _names
from .._binary.edf_subfields import MARK, PADDING, TAGS
from .._lazy import LazyRecording, blocks
from .report import Report

#: The specification recommends records up to the first size; EDFlib refuses those over the second.
_USUAL_BYTES, _MOST_BYTES = 61_440, 10 * 2**20
_MOST_RECORDS, _MOST_SIGNALS = 99_999_999, 9_999
#: Seven digits of a record's duration give the rate to within this share.
_RATE_ERROR = 1e-6


class _Records(NamedTuple):
    samples: int  # of each channel in each
    count: int  # type: ignore[assignment]
    duration: Decimal


def write_edf(file: IO[bytes], x: LazyRecording, report: Report, *, width: int) -> None:
    """`width` is the bytes of a sample: 2 for EDF and 3 for BDF."""
    if not x.samples or len(x.channels) >= _MOST_SIGNALS:
        raise ValueError(f"this format cannot hold {len(x.channels)} x {x.samples} samples")
    report.without("metadata")
    top, texts = 2 ** (8 * width - 1), _annotations(x, report)
    records = _choose_records(x, width, texts, report)
    if padding := records.samples * records.count - x.samples:
        texts.append(_annotation(x.samples / x.fs, PADDING, padding / x.fs))
    room = _room(records, texts, width)
    ranges = _ranges(x, top, report)
    file.write(_header(x, report, width, records, ranges, room))

    low, high = np.array(ranges, float).T[:, :, None]
    step = (high - low) / (2 * top - 1)
    notes = _annotation_records(records, texts, room)
    for _, block in blocks(x, records.samples):
        known = np.where(np.isfinite(block), block, np.clip(0, low, high))
        counts = np.clip(np.rint((known - low) / step), 0, 2 * top - 1)
        report.compare(block, counts * step + low)
        counts = np.pad(counts - top, [(0, 0), (0, -block.shape[1] % records.samples)], "edge")
        by_record = counts.reshape(len(counts), -1, records.samples).transpose(1, 0, 2)
        raw = by_record.astype("<i4", order="C").view(np.uint8).reshape(len(by_record), -1, 4)
        file.write(b"".join(record.tobytes() + next(notes) for record in raw[..., :width]))
    if report.max_error.any():
        worst = int(np.argmax(report.max_error / (high - low).ravel()))
        report.notes.append(
            f"the samples are rounded to {8 * width} bits, by up to {report.max_error[worst]:.2g} "
            f"{x.units[worst]}".rstrip()
            + f" in {x.channels[worst]!r}"
        )


def _choose_records(x: LazyRecording, width: int, texts: list[bytes], report: Report) -> _Records:
    """Records that divide the samples evenly, and whose duration gives the rate in 8 characters."""
    frame = len(x.channels) * width
    usual = max(1, min(round(x.fs), _USUAL_BYTES // frame))

    def options(lengths: Iterator[int] | range) -> Iterator[tuple[float, _Records]]:
        for length in lengths:
            seconds = f"{length / x.fs:.6f}"
            duration = Decimal(f"{length / x.fs:.{max(0, 7 - seconds.index('.'))}f}").normalize()
            records = _Records(length, -(-x.samples // length), duration)
            if not 0 < duration < 1e7 or records.count > _MOST_RECORDS:
                continue
            error = abs(length / float(duration) / x.fs - 1)
            fits = length * frame + _room(records, texts, width) < _MOST_BYTES - 128
            # A short recording cannot drift by much, however few digits its duration has.
            if fits and error <= max(_RATE_ERROR, min(0.25 / x.samples, 1e-3)):
                yield abs(math.log(length / usual)) + math.log1p(error / 1e-9), records

    small = [n for n in range(1, math.isqrt(x.samples) + 1) if x.samples % n == 0]
    best = min(options(n for d in small for n in (d, x.samples // d)), default=None)
    if best is None:
        best = min(options(range(max(1, usual // 2), 2 * usual + 64)), default=None)
        if best is None:
            raise ValueError(f"this format cannot hold a rate of {x.fs:g} Hz: write .npz or .myo")
        report.notes.append(
            f"no record's length divides {x.samples} samples, so other programs see "
            f"{-x.samples % best[1].samples} more at the end, marked {PADDING}"
        )
    records = best[1]
    seen = records.samples / float(records.duration)
    if abs(seen / x.fs - 1) > min(_RATE_ERROR, 0.5 / x.samples):
        report.notes.append(f"other programs see a rate of {seen:.10g} Hz, for {x.fs:.10g}")
    return records


def _ranges(x: LazyRecording, top: int, report: Report) -> list[tuple[str, str]]:
    """Each channel's physical minimum and maximum, as the header spells them."""
    levels, whole = x.levels(), np.ones(len(x.channels), bool)
    if x.dtype.kind == "f":
        for _, block in blocks(x):
            whole &= ((np.rint(block) == block) | np.isnan(block)).all(1)
            if not whole.any():
                break
    if missing := int(levels["missing"].sum()):
        report.lost.append(f"{missing} samples that are NaN or infinite (as the value nearest 0)")
    ranges = []
    for name, counts, low, high in zip(
        x.channels, whole, *np.nan_to_num([levels["min"], levels["max"]]).tolist(), strict=True
    ):
        # Whole numbers stay exact if a step is 1.
        first = -top if -top <= low and high < top else int(low)
        exact = str(first), str(first + 2 * top - 1)
        if counts and high - first < 2 * top and max(map(len, exact)) <= 8:
            ranges.append(exact)
            continue
        if max(-low, high) > 1e99:
            raise ValueError(f"{name!r} reaches {max(-low, high):g}, beyond this format's range")
        high = high if high > low else low + abs(low) / 1000
        plain, scaled = (
            (_bound(low, ROUND_FLOOR, form), _bound(high, ROUND_CEILING, form)) for form in "fe"
        )
        # Some programs know no exponents, so those must gain more than a bit.
        spans = [float(pair[1]) - float(pair[0]) for pair in (plain, scaled)]
        ranges.append(plain if 0 < spans[0] <= 2 * spans[1] else scaled)
    return ranges


def _bound(value: float, rounding: str, form: str) -> str:
    """The nearest number of 8 characters on one side of `value`."""
    for digits in range(8, 0, -1):
        number = Context(digits, rounding).create_decimal(repr(value))
        if form == "f" and abs(number) < 1:
            number = number.quantize(Decimal(10) ** -digits, rounding)
        text = format(number.normalize(), form).replace("e+", "e")
        if len(text) <= 8:
            return text
    return "nan"


def _header(
    x: LazyRecording,
    report: Report,
    width: int,
    records: _Records,
    ranges: list[tuple[str, str]],
    room: int,
) -> bytes:
    kind, top, count = "BDF" if width == 3 else "EDF", 2 ** (8 * width - 1), len(x.channels) + 1
    stated = [f"{key}={runs.values.dtype.kind}" for key, runs in x._tags.items()]
    recording = " ".join(["Startdate X X X", MARK, f"fs={x.fs!r}", *stated])
    start = [
        *[("X X X X", 80), (recording, 80), ("01.01.85", 8), ("00.00.00", 8)],
        *[(256 * (count + 1), 8), (f"{kind}+C", 44), (records.count, 8)],
        *[(f"{records.duration:f}", 8), (count, 4)],
    ]
    signals: list[tuple[Any, ...]] = [
        (*described, *span, -top, top - 1, "", records.samples, "")
        for described, span in zip(_describe(x, report), ranges, strict=True)
    ]
    signals.append((f"{kind} Annotations", "", "", -1, 1, -top, top - 1, "", room // width, ""))
    sizes = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields = start + [(signal[i], size) for i, size in enumerate(sizes) for signal in signals]
    text = "".join(str(value).ljust(size) for value, size in fields)
    return (b"\xffBIOSEMI" if width == 3 else b"0".ljust(8)) + text.encode("ascii")


def _describe(x: LazyRecording, report: Report) -> list[tuple[str, str, str]]:
    """Each channel's label, transducer and unit. The second has what the others cannot spell."""
    names, units = report.names(), report.tidy("unit", x.units)
    labels = [_ascii(name, 16) for name in names]
    reserved = ("", "edf annotations", "bdf annotations", "<annotations>")
    if len(set(labels)) < len(labels) or any(label.lower() in reserved for label in labels):
        labels = [f"{i + 1} {label}"[:16].strip() for i, label in enumerate(labels)]
    described = []
    for name, unit, label in zip(names, units, labels, strict=True):
        short, subfields = _unit(unit), list[str]()
        for key, full, plain in (("unit", unit, short), ("name", name, label)):
            subfield = f"{key}={quote(full, safe=':()[]/#,', errors='replace')}".replace("%20", "+")
            if full != plain and len(" ".join([*subfields, subfield])) > 80:
                report.respelt(key, [full], [plain])
            elif full != plain:
                subfields.append(subfield)
        described.append((label, " ".join(subfields), short))
    changed = [f"{a!r} as {b!r}" for a, b in zip(names, labels, strict=True) if a != b]
    changed += [f"{u!r} as {_unit(u)!r}" for u in set(units) if _unit(u) != _micro(u)]
    if changed:
        report.notes.append(f"other programs see {listing(changed, 3)}")
    return described


def _unit(unit: str) -> str:
    """Other programs know volts only by these spellings, and take any other unit for volts."""
    usual = (known for known in ("V", "mV", "uV") if unit and factor(unit, known) == 1)
    return next(usual, _ascii(unit, 8))


def _micro(text: str) -> str:
    return text.replace("µ", "u").replace("μ", "u")


def _ascii(text: str, size: int) -> str:
    parts = unicodedata.normalize("NFKD", _micro(text).replace("°", "deg"))
    letters = "".join(part for part in parts if not unicodedata.combining(part))
    return _names.tidy(letters.encode("ascii", "replace").decode()[:size])


def _annotations(x: LazyRecording, report: Report) -> list[bytes]:
    """The labels and repetitions, which the reader expects first, and then the events."""
    texts = [
        _annotation(start / x.fs, f"{TAGS[key]} {value}", (stop - start) / x.fs)
        for key, runs in report.tags(as_runs=True).items()
        for value, start, stop in runs.spans()
    ]
    unfit = 0
    for event, text in zip(x.events, report.tidy("event", [e.text for e in x.events]), strict=True):
        if text and math.isfinite(event.time) and 0 <= event.duration < math.inf:
            texts.append(_annotation(event.time, text, event.duration))
        else:
            unfit += 1
    if unfit:
        report.lost.append(f"{unfit} events with no text or no proper time")
    return texts


def _annotation(time: float, text: str, duration: float) -> bytes:
    onset = np.format_float_positional(time, 20, trim="-", sign=True)
    lasts = f"\x15{np.format_float_positional(duration, 20, trim='-')}" if duration else ""
    return f"{onset}{lasts}\x14{text}\x14\0".encode(errors="replace")


def _room(records: _Records, texts: list[bytes], width: int) -> int:
    """The bytes in each record for its time and its share of the annotations."""
    sizes = [len(text) for text in texts]
    clock = len(f"+{records.duration * records.count:.6f}\x14\x14\0")
    # Whatever is left of a record's room is less than the longest text.
    share = max(sizes, default=0)
    if len(sizes) > records.count:
        share = min(sum(sizes), share + sum(sizes) // records.count)
    return -(-(clock + share) // width) * width


def _annotation_records(records: _Records, texts: list[bytes], room: int) -> Iterator[bytes]:
    """The annotation signal of each record. An annotation may stand in any of them."""
    waiting = texts[::-1]
    for i in range(records.count):
        content = bytearray(f"+{records.duration * i:f}\x14\x14\0".encode())
        while waiting and len(content) + len(waiting[-1]) <= room:
            content += waiting.pop()
        assert i + 1 < records.count or not waiting
        yield bytes(content.ljust(room, b"\0"))
