"""From everything in a file to one `Recording`: which channels, at which rate."""

import difflib
import math
import operator
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import listing
from .._recording import montage
from .._recording.names import picked
from .._recording.recording import Event, Recording
from . import _names
from ._clock import Clocks, same_rate
from ._source import Column, Kind, Source

Channels = str | int | Sequence[str | int] | None
Tag = str | int | None


def select(
    source: Source, fs: float | None, channels: Channels, labels: Tag, repetitions: Tag
) -> Recording:
    """The recording that the caller asked for. Its rate is NaN if nobody knows it.

    Whatever is not taken is named in `omitted`, except clocks.
    """
    columns = source.columns
    for column, name in zip(columns, _names.unique([c.name for c in columns]), strict=True):
        column.name = name
    tags = [
        _tag(source, labels, _names.LABELS if source.labels is None else ()),
        _tag(source, repetitions, _names.REPETITIONS if source.repetitions is None else ()),
    ]
    picker = _Picker(source, fs, [c for c in columns if c not in tags])
    chosen = picker.default(warn=True) if channels is None else picker.named(channels)
    rate = picker.rate(chosen[0])
    if fs is not None and rate is not None and not montage.same_rate(fs, rate):
        source.notes.append(f"the file gives {rate:g} Hz, but {fs:g} Hz is used as asked")
    if rate is None and source.doubt:
        source.notes.append(source.doubt)
    for column in chosen:
        source.notes += column.notes + picker.clocks.doubts(column, fs)
        source.notes += column.unasked if channels is None else []
    data = _stack(chosen, source)
    per_sample = [
        _per_sample(tag, data.shape[1], source, asked=asked is not None)
        for tag, asked in zip(tags, (labels, repetitions), strict=True)
    ]
    kept = {*chosen, *(tag for tag, v in zip(tags, per_sample, strict=True) if v is not None)}
    used = float(fs or rate or math.nan)
    return Recording(
        data,
        used,
        [c.name for c in chosen],
        [c.unit for c in chosen],
        labels=source.labels if labels is None and tags[0] is None else per_sample[0],
        repetitions=(
            source.repetitions if repetitions is None and tags[1] is None else per_sample[1]
        ),
        omitted=[c.name for c in columns if c not in kept and c.kind != Kind.CLOCK] + source.extras,
        events=_events(source, chosen[0], rate or used, used),
        metadata=source.metadata,
    )


def _events(source: Source, column: Column, rate: float, used: float) -> tuple[Event, ...]:
    """Each stays on its sample, also where the caller overrides the file's rate."""
    stretch = rate / used if rate != used and used > 0 else 1.0
    locate = column.locate or float
    events = [Event(locate(e.time) * stretch, e.text, e.duration * stretch) for e in source.events]
    events += [Event(row / used, text) for row, text in source.marks]
    return tuple(sorted(events, key=lambda event: event.time))


class _Picker:
    def __init__(self, source: Source, fs: float | None, candidates: list[Column]) -> None:
        self._source, self._fs, self._candidates = source, fs, candidates
        self.clocks = Clocks(source)

    def default(self, *, warn: bool) -> list[Column]:
        """The EMG channels, else every signal, at their commonest rate."""
        signals = [c for c in self._candidates if c.kind == Kind.EMG] or [
            c for c in self._candidates if c.kind == Kind.SIGNAL
        ]
        if not signals:
            raise ValueError(
                f"no signal among the columns ({listing(c.name for c in self._source.columns)}): "
                "to read one anyway, pass channels="
            )
        if warn and signals[0].kind != Kind.EMG:
            self._source.notes += [c.missed for c in self._candidates if c.missed]
        groups = self._by_rate(signals)
        best = max(groups, key=self._claim)
        if warn and len(groups) > 1:
            self._source.notes.append(
                f"left out for their other {_difference(groups)}: "
                f"{self._describe([g for g in groups if g != best])}"
                "; to read them, pass channels="
            )
        return best

    def named(self, channels: str | int | Sequence[str | int]) -> list[Column]:
        keys: list[Any] = [channels] if np.isscalar(channels) else list(channels)  # type: ignore[arg-type]
        if not keys:
            raise ValueError("channels is empty: name at least one, or leave it out")
        usual = [] if all(isinstance(key, str) for key in keys) else self.default(warn=False)
        chosen = [
            column
            for key in keys
            for column in (
                _matching(self._source.columns, key) if isinstance(key, str) else [_at(usual, key)]
            )
        ]
        groups = self._by_rate(chosen)
        if len(groups) > 1:
            raise ValueError(
                f"the channels differ in {_difference(groups)}, so read them apart: "
                f"{self._describe(groups)}"
            )
        return chosen

    def rate(self, column: Column) -> float | None:
        """The header's rate, else that of the column's clock."""
        if column.fs is not None:
            return column.fs if 0 < column.fs < math.inf else None
        return self.clocks.rate(column)

    def _claim(self, group: list[Column]) -> tuple[bool, bool, float, float]:
        """How good a default these channels of one rate are."""
        rate = self.rate(group[0]) or 0.0
        size = len(group) * (rate if self._source.by_samples else 1)
        return same_rate(self._fs, rate), montage.same_rate(self._fs or -1.0, rate), size, rate

    def _by_rate(self, columns: list[Column]) -> list[list[Column]]:
        groups: list[tuple[float | None, list[Column]]] = []
        for column in columns:
            rate = self.rate(column)
            for known, group in groups:
                if same_rate(known, rate) and group[0].stream == column.stream:
                    group.append(column)
                    break
            else:
                groups.append((rate, [column]))
        return [group for _, group in groups]

    def _describe(self, groups: list[list[Column]]) -> str:
        return "; ".join(
            f"{listing(repr(c.name) for c in g)} at {self.rate(g[0]) or math.nan:.5g} Hz"
            for g in groups
        )


def _difference(groups: list[list[Column]]) -> str:
    return "stream" if len({group[0].stream for group in groups}) > 1 else "rate"


def _matching(columns: list[Column], name: str) -> list[Column]:
    """The column of that name, or else the signals that its wildcards stand for."""
    if not re.search(r"[*?]", name) or any(c.name == name for c in columns):
        return [find(columns, name)]
    signals = [c for c in columns if c.is_signal]
    return [signals[i] for i in picked([name], [c.name for c in signals])]


def find(columns: list[Column], name: str) -> Column:
    """The column of that name; failing that, in any case, with its unit, or without its sensor."""
    key = _names.fold(name)
    bare = _names.fold(_names.split_unit(name)[0])
    for matches in (
        [c for c in columns if c.name == name],
        [c for c in columns if _names.fold(c.name) in (key, bare)],
        [c for c in columns if key in map(str.strip, _names.fold(c.name).split(":"))],
    ):
        if len(matches) > 1:
            matches = [c for c in matches if c.kind == Kind.EMG] or matches
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(f"{name!r} could be any of {listing(repr(c.name) for c in matches)}")
    names = [c.name for c in columns]
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise ValueError(f"nothing is named {name!r}{hint}; the file has {listing(names, 40)}")


def _at(columns: list[Column], key: Any, what: str = "channel") -> Column:
    if isinstance(key, bool | np.bool_) or not hasattr(key, "__index__"):
        raise TypeError(f"{what}s are picked by names and indices, not by {key!r}")
    if not -len(columns) <= operator.index(key) < len(columns):
        raise ValueError(f"there is no {what} {key}: they count from 0 to {len(columns) - 1}")
    return columns[operator.index(key)]


def _tag(source: Source, key: Tag, usual: tuple[str, ...]) -> Column | None:
    """The column of labels or repetitions: by its name, by its place, or by a usual name."""
    columns = source.columns
    if key is None:
        named = {_names.words(c.name): c for c in reversed(columns) if c.kind == Kind.OTHER}
        return next((named[word] for word in usual if word in named), None)
    if isinstance(key, str):
        # The command line has only text to give.
        if not re.fullmatch(r"-?[0-9]+", key) or any(c.name == key for c in columns):
            return find(columns, key)
        key = int(key)
    column = _at(columns, key, "column")
    values = column.values
    if column.is_signal and values.dtype.kind == "f" and (np.modf(values)[0] ** 2 > 0).any():
        source.notes.append(
            f"column {key} is {column.name!r}, which holds fractions; "
            "the file's columns count from 0, its time column too"
        )
    return column


def _stack(chosen: list[Column], source: Source) -> NDArray[Any]:
    for column in chosen:
        if column.values.dtype.kind not in "biuf":
            raise ValueError(f"{column.name!r} holds text or complex numbers, not a signal")
    rows = [column.values for column in chosen]
    length = max(row.size for row in rows)
    if all(row.size == length for row in rows):
        data = (
            np.stack(rows) if len(rows) > 1 else np.require(rows[0], requirements=["C", "W"])[None]
        )
    else:
        data = np.full((len(rows), length), np.nan)
        for out, row in zip(data, rows, strict=True):
            out[: row.size] = row
        if not source.tabular:
            short = listing(repr(c.name) for c in chosen if c.values.size < length)
            source.notes.append(f"shorter than the others, and filled up with NaN: {short}")
    if source.tabular:
        if not length:
            raise ValueError(f"no values under {listing(c.name for c in chosen)}")
        for column, row in zip(chosen, data, strict=True):
            if not (finite := np.isfinite(row)).all():
                source.notes.append(
                    f"{column.name!r} has {length - finite.sum()} empty or non-finite cell(s), "
                    f"first at sample {finite.argmin()}; an empty cell is read as NaN"
                )
    return data.astype(data.dtype.newbyteorder("="), copy=False)


def _per_sample(
    tag: Column | None, length: int, source: Source, *, asked: bool
) -> NDArray[Any] | None:
    """Labels or repetitions, one for each sample. Whole numbers become integers."""
    if tag is None or not (tag.values.size or asked):
        return None
    values = tag.values
    if source.tabular:  # rows line up, whichever column ends first
        blank = "" if values.dtype.kind == "U" else np.nan
        if values.size < length:
            values = np.concatenate([values, np.full(length - values.size, blank)])
        values = values[:length]
    if values.size != length:
        if not asked:
            return None
        raise ValueError(
            f"{tag.name!r} has {values.size} values, but the signal has {length} samples"
        )
    if values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all():
        return values.astype(np.int64)
    if values.dtype.kind == "U":
        spellings: dict[str, str] = {}
        for value in np.unique(values).tolist():
            first = spellings.setdefault(_names.fold(value).rstrip("."), value)
            if first != value:
                source.notes.append(
                    f"{tag.name!r} has both {first!r} and {value!r}, which count as two"
                )
    return values
