"""Arrays in no vendor's layout: the signal, and what the others say about it."""

import json
import re
from contextlib import suppress

import numpy as np

from ..._base.errors import listing
from .. import _names, _roles
from .._clock import SLOWEST_HZ, rate_of, same_rate
from .._events import EVENT_FIELDS, listed
from .._source import Column, Kind, Source, held
from .choice import CHANNELS, SIGNALS, is_vector, shaped
from .epochs import Epochs
from .variables import Array, Variables, as_text, leaf_of, scope_of, within, words_of

_UNITS = ("units", "unit")
_PERIODS = (
    *("samplinginterval", "sampleinterval", "samplingperiod", "sampleperiod"),
    *("isi", "interval", "dt", "ts"),
)
#: A struct of such a name describes the signal beside it, and is not another device.
_SETTINGS = re.compile(
    r"(?:.* )?(?:header|hdr|head|info|infos|meta|metadata|params?|parameters?|settings?|config"
    r"|cfg|configuration|setup|props|properties|attrs|attributes|opts|options|acq|acquisition|daq)"
)


def read(variables: Variables, chosen: list[str]) -> Source:
    """The signal with its rate, names and units, and the series that run beside it."""
    about, source = _About(variables, chosen), Source([])
    matrix = np.atleast_2d(shaped(variables[chosen[0]], variables))
    epochs = None
    if len(chosen) > 1:
        rows = [variables[name].ravel() for name in chosen]
        in_cell = all(name.endswith(")") for name in chosen)
        names = (about.strings(CHANNELS, len(rows)) if in_cell else []) or chosen
    elif matrix.ndim > 2:
        epochs = Epochs(variables, chosen[0], matrix, about.nearest)
        rows, names = epochs.rows, about.strings(CHANNELS[:-2], len(epochs.rows))
    else:
        names = about.strings(CHANNELS[:-2], min(matrix.shape))
        names = names or about.strings(CHANNELS[:-2], max(matrix.shape))
        names = names or about.strings(CHANNELS[-2:], min(matrix.shape))
        time_first = _time_is_first(matrix, len(names), variables.options.time_axis)
        rows = list(matrix.T if time_first else matrix)
    if not rows:
        raise ValueError(f"{chosen[0]!r} has no channels")
    named = len(names) == len(rows)
    names = names if named else _names.numbered(len(rows))
    own = [_attributes(variables, name) for name in chosen] if len(chosen) > 1 else []
    units = about.strings(_UNITS, len(rows)) or about.strings(_UNITS, 1) or [""]
    rates = about.rates(len(rows))
    if len(chosen) > 1 and len({*units}) > 1:
        variables.notes += _doubt_order(variables, chosen)

    for i, (name, row) in enumerate(zip(names, rows, strict=True)):
        unit, fs = units[i % len(units)], rates[i % len(rates)] if rates else None
        if own:
            unit, fs = own[i][0] or unit, own[i][1] or fs
        # Whatever a variable called "emg" holds is EMG, whatever its rows are called.
        whole = words_of(chosen[0]) == "emg" and len(chosen) == 1
        kind = Kind.EMG if whole else _names.kind_of(name, unit)
        source.columns.append(Column(name or f"ch{i + 1}", kind, held(row), unit, fs))
    first = source.columns[0]
    if not (named and words_of(chosen[0]) == "emg"):
        _find_clocks(
            source.columns, named=named, shared_unit=len(units) == 1 and not any(u for u, _ in own)
        )
    if epochs:
        epochs.describe(source)
    _take_events(variables, source, scope_of(chosen[0]))
    taken = variables.used.union(chosen)
    source.columns += [
        _series(variables, name, first, scope_of(chosen[0]), own=about.belongs(name))
        for name, outline in variables.outlines.items()
        if name not in taken and is_vector(outline) and outline.dtype.kind in "biufUS"
    ]
    return source


def _attributes(variables: Variables, name: str) -> tuple[str, float | None]:
    """The unit and the rate that one of several vectors has for itself."""
    about = _About(variables, [name], own_only=True)
    return "".join(about.strings(_UNITS, 1)), next(iter(about.rates(1)), None)


def _doubt_order(variables: Variables, chosen: list[str]) -> list[str]:
    stems = {re.sub(r"\d+", "", name) for name in chosen}
    unsure = scope_of(chosen[0]) in variables.unordered and len(stems) > 1
    return [f"the file keeps no order, so its units go to {listing(chosen)} in this one"] * unsure


def _find_clocks(columns: list[Column], *, named: bool, shared_unit: bool) -> None:
    """A log that was saved as one matrix has its times among its rows."""
    units = [column.unit for column in columns]
    for column in columns if shared_unit else []:
        column.unit = ""
    _roles.recognise_clocks(columns, () if named else columns)
    for column, unit in zip(columns, units, strict=True):
        column.unit = unit if column.is_signal else column.unit


def _take_events(variables: Variables, source: Source, scope: str) -> None:
    """The events and metadata, under the names that `write` gives them."""
    *fields, metadata = (f"{scope}.{name}".lstrip(".") for name in (*EVENT_FIELDS, "metadata"))
    if all(name in variables for name in fields):
        events = listed(*(as_text(variables[name], variables.options) for name in fields))
        if events is not None:
            source.events += events
            variables.used.update(fields)
    outline = variables.outlines.get(metadata, np.empty(0))
    if outline.dtype.kind == "U" and outline.size == 1 and outline.item().startswith("{"):
        with suppress(ValueError, RecursionError):
            source.metadata = json.loads(outline.item())
            variables.used.add(metadata)


def _series(variables: Variables, name: str, signal: Column, scope: str, *, own: bool) -> Column:
    """A vector that is no channel, but may be a clock or labels, or be asked for by name."""

    def load() -> Array:
        values = as_text(variables[name].ravel(), variables.options)
        # MATLAB fills up the rows of a matrix of text.
        return np.char.rstrip(values) if variables.padded and values.dtype.kind == "U" else values

    variables.used.add(name)
    leaf = leaf_of(name)
    shown = leaf if scope_of(name) == scope and leaf not in variables else name
    # netCDF has "seconds since 2024-01-01".
    stated = next(filter(None, (variables.strings(f"{name}.{key}", 1)[0] for key in _UNITS)), "")
    unit = _names.split_unit(leaf)[1] or stated.partition(" since ")[0]
    beside = variables.outlines[name].size == signal.values.size
    column = Column(shown, Kind.OTHER, load, unit, signal.fs if own else None)
    if own and beside and _names.kind_of(leaf, unit) == Kind.CLOCK:
        return Column(shown, Kind.CLOCK, load, unit)
    if own and beside and not signal.fs and _roles.is_surely_time(column):
        _roles.make_clock(column)
    if column.fs and not beside:
        column.notes.append(f"{name!r} has another length than the signal, but is given its rate")
    return column


class _About:
    """The variables that belong to a signal: beside it, around it, or in a struct of settings."""

    def __init__(self, variables: Variables, chosen: list[str], *, own_only: bool = False) -> None:
        self._variables, self._signal = variables, chosen[0]
        outlines = variables.outlines
        # `fs_emg` belongs to `emg`, and `fs_acc` does not.
        own = set.intersection(*(set(words_of(name).split()) for name in chosen))
        own |= {"emg"} if _names.marks_emg(chosen[0]) else set()
        self._own = "|".join(map(re.escape, sorted(own, key=len, reverse=True)))
        # A struct around the signal's own may have a signal too, and then the rate is that one's.
        self._rivals = {
            scope_of(name)
            for name, value in outlines.items()
            if words_of(name) in ("emg", *SIGNALS) and value.size > 1
            if not set(value.shape) & set(outlines[chosen[0]].shape) - {1}
        }
        self._named: dict[str, list[tuple[float, str]]] = {}
        for name in variables:
            # One vector's attributes say nothing about the others.
            if (own_only or len(chosen) > 1) and (scope_of(name) == chosen[0]) != own_only:
                continue
            if name not in chosen and (distance := self._distance(name)) is not None:
                key = _names.squashed(leaf_of(name))
                bare = re.sub(f"^(?:{self._own})|(?:{self._own})$", "", key)
                self._named.setdefault(key, []).append((distance, name))
                if bare != key:
                    self._named.setdefault(bare, []).append((distance - 0.25, name))

    def belongs(self, name: str) -> bool:
        return self._distance(name) is not None

    def strings(self, usual: tuple[str, ...], count: int) -> list[str]:
        for name in self.nearest(usual):
            outline = self._variables.outlines[name]
            if outline.dtype.kind in "US" and outline.size == count:
                return self._variables.strings(name)
        return []

    def rates(self, count: int) -> list[float]:
        """One rate, one for each of `count` channels, or none."""
        variables = self._variables
        names = self.nearest((*_names.RATES, *(f"{rate}hz" for rate in _names.RATES)))
        names = [name for name in names if variables.outlines[name].size in (1, count)]
        stated = {name: rates for name in names if (rates := _as_rates(variables[name], count))}
        if stated:
            (name, rates), *others = stated.items()
            variables.used.add(name)
            variables.notes += [
                f"{name!r} gives {rates[0]:g} Hz, which is used, but {other!r} gives "
                f"{theirs[0]:g} Hz; to use that, pass fs="
                for other, theirs in others
                if scope_of(other) == scope_of(name) and not same_rate(theirs[0], rates[0])
                if _names.squashed(leaf_of(other)).startswith(("sampl", "srate", "sfreq"))
            ]
            return rates
        for name in self.nearest(_PERIODS):
            if not variables.has_numbers(name) or variables.outlines[name].size != 1:
                continue
            unit = next(filter(None, (variables.strings(f"{name}_{u}", 1)[0] for u in _UNITS)), "")
            rate = rate_of(float(variables[name].item()), unit or "s")
            # With no unit, `isi` may be the time between stimuli, and `dt` may be in ms.
            if rate and (unit or (rate >= SLOWEST_HZ and words_of(name) != "isi")):
                variables.used.add(name)
                return [rate]
        return []

    def nearest(self, usual: tuple[str, ...]) -> list[str]:
        found = [pair for key in usual for pair in self._named.get(key, [])]
        return [name for _, name in sorted(found, key=lambda pair: pair[0])]

    def _distance(self, name: str) -> float | None:
        """How many structs lie between the signal and the variable; None if it is another's."""
        scope, extra = scope_of(name), 0.0
        while scope and not within(self._signal, scope):
            words = words_of(scope)
            foreign = set(words.split()[:-1]) - set(_names.words(self._signal).split())
            if not _SETTINGS.fullmatch(words) or foreign - {"emg", "file", "recording", "data"}:
                # `info.emg.fs` is about `emg`.
                if words != words_of(self._signal) or not _SETTINGS.fullmatch(
                    words_of(scope_of(scope))
                ):
                    return None
                extra -= 0.25
            scope, extra = scope_of(scope), 0.5 + min(extra, 0)
        if scope in self._rivals and scope != scope_of(self._signal):
            return None
        return extra + self._signal.count(".") - (scope.count(".") if scope else -1)


def _as_rates(value: Array, count: int) -> list[float]:
    if value.dtype.kind == "U" and value.size == 1:
        found = re.fullmatch(r"(\d+\.?\d*) ?(?:hz)?", _names.fold(value.item()))
        return [float(found[1])] if found else []
    if value.dtype.kind not in "iuf" or value.size not in (1, count):
        return []
    rates = [float(rate) for rate in value.ravel().tolist()]
    return rates if any(0 < rate < np.inf for rate in rates) else []


def _time_is_first(matrix: Array, channel_count: int, time_axis: int | None) -> bool:
    if time_axis is not None and min(matrix.shape) != 1:
        return time_axis == 0
    if channel_count:
        return bool(matrix.shape[0] != channel_count)
    return bool(matrix.shape[0] > matrix.shape[1] > 0)
