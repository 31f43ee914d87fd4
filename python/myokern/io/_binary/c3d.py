"""The analog channels and events of a C3D file.

ezc3d is not used: it drops an offset's sign, reads unsigned samples as signed and padding as
frames, and reads past the end of a file that is cut short.
"""

from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import listing
from ..._recording.recording import Event
from .. import _names
from .._clock import same_rate
from .._source import Column, Kind, Options, Source, cut_short, decode
from .c3d_parameters import BLOCK, Parameters

#: The header counts frames in 16 bits.
_MOST_FRAMES = 0xFFFF
#: The frames are read this many bytes at a time, so that the markers are never all in memory.
_PIECE_BYTES = 1 << 24


def read_c3d(path: Path, options: Options) -> Source:
    notes: list[str] = []
    with path.open("rb") as file:
        parameters = Parameters(file, options.encoding)
        _, points, values, _, _, _, _, _, start, subframes = parameters.words[:10]
        count = int(parameters.number("ANALOG:USED", values // max(subframes, 1)))
        if not count or not values:
            raise ValueError("the file has no analog channels")
        # A negative scale for the markers means that everything is stored as floats.
        width = 4 if parameters.floats(parameters.header[12:16])[0] < 0 else 2
        start = BLOCK * (int(start or parameters.number("POINT:DATA_START")) - 1)
        if start < BLOCK:
            raise ValueError("the header does not say where the samples start")
        size = path.stat().st_size
        subframes = _subframes(parameters, count, (size - start) / width, notes)
        frame = (4 * points + count * subframes) * width
        first, frames = _extent(parameters, file, start, size, frame, notes)
        raw = _analog_bytes(file, start, frames, frame, skip=4 * points * width)

    offsets, unsigned = _offsets(parameters, count, notes)
    integers = f"{parameters.order}{'u' if unsigned else 'i'}2"
    stored = parameters.floats(raw) if width == 4 else raw.view(integers)
    scales = parameters.numbers("ANALOG:SCALE") * parameters.number("ANALOG:GEN_SCALE", 1)
    fs = _rate(parameters, subframes, notes)
    names, units, about = (
        parameters.strings(f"ANALOG:{key}", count) for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    columns = []
    for i, row in enumerate(stored.reshape(-1, count).T):
        name, scale = names[i] or f"ch{i + 1}", scales[i] if i < scales.size else 1.0
        load = partial(_scaled, row, offsets[i], scale)
        columns.append(column := _names.channel(name, units[i], fs, load, about[i]))
        if i >= scales.size and width == 2:
            column.unit = ""
            column.notes.append(f"{name!r} has no scale, so it is read as counts")
    _mark_force_plates(parameters, columns)
    # Events are timed from frame 1, which a cropped trial no longer has.
    events = _events(parameters, (max(first, 1) - 1) * subframes / fs if fs else 0.0)
    return Source(columns, notes, ["marker trajectories"] if points else [], events)


def _subframes(parameters: Parameters, count: int, stored: float, notes: list[str]) -> int:
    """A channel's samples in a frame. `stored` is how many numbers follow the start of the frames.

    Word 3 should be `count` times word 10. Where it is not, the rate and the file's size decide.
    """
    _, points, values, first, last, _, _, _, _, stated = parameters.words[:10]
    if count * stated % 0x10000 == values:
        return stated
    frame_rate = float(parameters.floats(parameters.header[20:24])[0])

    def support(subframes: int) -> int:
        spare = stored - (last - first + 1) * (4 * points + count * subframes)
        timed = same_rate(parameters.number("ANALOG:RATE"), frame_rate * subframes, 1e-3)
        return int(timed) + (0 <= spare <= BLOCK)

    readings = ([] if values % count else [values // count]) + ([stated] if stated else [])
    best = max(readings, key=support, default=0)
    if not best or (values % count and not support(best)):
        raise ValueError(f"a frame's {values} analog values do not fit {count} channels")
    if len(readings) > 1 and len(set(map(support, readings))) == 1:
        notes.append(
            f"the header gives both {best} and {stated} samples in a frame, and nothing else "
            f"settles it; {best} is used"
        )
    return best


def _mark_force_plates(parameters: Parameters, columns: list[Column]) -> None:
    if not parameters.number("FORCE_PLATFORM:USED", 1):
        return
    numbers = set(parameters.numbers("FORCE_PLATFORM:CHANNEL").tolist())
    plates = [c for i, c in enumerate(columns, start=1) if i in numbers and c.kind != Kind.EMG]
    note = (
        f"these channels are force plates, not muscles: {listing((c.name for c in plates), 48)}; "
        "to leave them out, pass channels="
    )
    for column in plates:
        column.unasked.append(note)


def _scaled(stored: NDArray[Any], offset: float, scale: float) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return (stored.astype(np.float64) - offset) * scale


def _extent(
    parameters: Parameters, file: BinaryIO, start: int, end: int, frame: int, notes: list[str]
) -> tuple[int, int]:
    """The first frame's number, and how many whole frames there are."""
    if (rotations := BLOCK * (int(parameters.number("ROTATION:DATA_START")) - 1)) > start:
        end = min(end, rotations)
    present = max(0, end - start) // frame
    first, last = parameters.words[3:5]
    promised = max(0, last - first + 1)
    true_first, true_last = (_long(parameters, f"TRIAL:ACTUAL_{x}_FIELD") for x in ("START", "END"))
    lengths = (
        true_last - (true_first or first) + 1 if true_last else 0,
        int(parameters.number("POINT:LONG_FRAMES")),
        int(parameters.number("POINT:FRAMES")),
    )
    # These can be stale after a program has cropped the trial, so the header must have overflowed.
    for length in lengths:
        ends = (true_first or first) + length - 1
        overflowed = last == _MOST_FRAMES or ends % 0x10000 == last or promised < length <= present
        if ends > _MOST_FRAMES and overflowed:
            first, promised = true_first or first, length
            break
    else:
        if last == _MOST_FRAMES and present > promised:
            # What fills the last block is zeros.
            file.seek(tail := max(start, end - BLOCK))
            filled = tail + len(file.read(end - tail).rstrip(b"\0")) - start
            if (frames := min(present, -(-filled // frame))) > promised:
                notes.append(f"no parameter gives the length, so all {frames} frames are read")
                return first, frames
    if not min(present, promised):
        raise ValueError(cut_short(promised, present, "frames"))
    if present < promised:
        notes.append(cut_short(promised, present, "frames"))
    elif (present - promised) * frame > BLOCK:
        file.seek(start + promised * frame)
        if file.read(min(frame + BLOCK, _PIECE_BYTES)).strip(b"\0"):
            notes.append(f"room for {present - promised} more frames follows, and is left out")
    return first, min(present, promised)


def _long(parameters: Parameters, name: str) -> int:
    """A frame's number as two words, the low one first."""
    low, high = np.append(np.nan_to_num(parameters.numbers(name, unsigned=True)), [0, 0])[:2]
    return int(low) + 0x10000 * int(high)


def _analog_bytes(
    file: BinaryIO, start: int, frames: int, frame: int, *, skip: int
) -> NDArray[np.uint8]:
    raw = np.empty((frames, frame - skip), np.uint8)
    file.seek(start)
    for at in range(0, frames, step := 1 + _PIECE_BYTES // frame):
        piece = raw[at : at + step]
        piece[:] = np.frombuffer(file.read(len(piece) * frame), np.uint8).reshape(-1, frame)[
            :, skip:
        ]
    return raw.ravel()


def _offsets(parameters: Parameters, count: int, notes: list[str]) -> tuple[list[float], bool]:
    """Each channel's zero, and whether integers are unsigned."""
    stated = parameters.strings("ANALOG:FORMAT", 1)[0].upper()
    offsets = parameters.numbers("ANALOG:OFFSET", unsigned=True)[:count]
    # Only an unsigned 16-bit converter has its zero in the middle of that range.
    unsigned = stated == "UNSIGNED" or (not stated and bool((abs(offsets - 0x8000) < 0x800).any()))
    if unsigned and not stated:
        notes.append("ANALOG:FORMAT is missing; by their offsets the samples are read as unsigned")
    if not unsigned:
        offsets = parameters.numbers("ANALOG:OFFSET")
    return [*offsets.tolist(), *[0.0] * count], unsigned


def _rate(parameters: Parameters, subframes: int, notes: list[str]) -> float | None:
    def shortest(value: Any) -> float:  # 59.94, not 59.939999
        return float(str(np.float32(value)))

    framed = shortest(parameters.floats(parameters.header[20:24])[0]) * subframes
    stated = shortest(parameters.number("ANALOG:RATE"))
    if not 0 < framed < np.inf:
        return stated if stated > 0 else None
    if same_rate(stated, framed, 1e-6):
        return stated
    if stated and not same_rate(stated, framed, 1e-3):
        notes.append(f"the frames give {framed:g} Hz, which is used, but ANALOG:RATE {stated:g} Hz")
    return framed


def _events(parameters: Parameters, zero: float) -> list[Event]:
    """Those of the EVENT group, and the header's own, of which there are at most 18."""
    times = parameters.numbers("EVENT:TIMES")
    count = min(times.size // 2, int(parameters.number("EVENT:USED", times.size)))
    sides, labels = (parameters.strings(f"EVENT:{key}", count) for key in ("CONTEXTS", "LABELS"))
    found = [
        (60 * minutes + seconds, f"{side} {label}".removeprefix("General ").strip())
        for (minutes, seconds), side, label in zip(
            times[: 2 * count].reshape(-1, 2).tolist(), sides, labels, strict=False
        )
    ]
    header, listed = parameters.header, parameters.words[150]
    for i, time in enumerate(
        parameters.floats(header[304:376])[: listed * (listed <= 18)].tolist()
    ):
        if all(abs(time - known) > 1e-4 for known, _ in found[:count]):
            found.append((time, _names.tidy(decode(header[396 + 4 * i : 400 + 4 * i]))))
    # A float32 holds a time to about a microsecond.
    return [Event(round(time - zero, 6), text) for time, text in found if np.isfinite(time)]
