"""Arrays in no vendor's layout: which is the signal, and what the others say about it."""

import re

import numpy as np

from .. import _names
from .._clock import SLOWEST_HZ, rate_of, same_rate
from .._source import Column, Kind, Source, held, listing
from .variables import Array, Variables, as_text, within

_SIGNALS = ("data", "signal", "signals")
#: These three as `_names.squashed` gives them. `labels` may also be each sample's class.
_CHANNELS = (
    *("channels", "channelnames", "chnames", "channames", "channellabels", "names", "muscles"),
    *("musclenames", "titles", "labels", "label"),
)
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


def find_signal(variables: Variables) -> list[str]:
    """One variable that holds every channel, or several that hold one each."""
    wanted = variables.options.variable
    arrays = [name for name in variables if name not in variables.used]
    numeric = [n for n in arrays if variables.has_numbers(n) and _shaped(variables, n).ndim]
    if wanted is not None:
        inside = [name for name in numeric if within(name, wanted)]
        if not inside:
            raise ValueError(
                f"no array of numbers is named {wanted!r}; the file has {listing(numeric, 40)}"
            )
        if wanted in inside or len(inside) == 1:
            return [wanted] if wanted in inside else inside
        numeric = inside
    signals = [
        name
        for name in numeric
        if _names.kind_of(*_names.split_unit(_leaf(name))) in (Kind.EMG, Kind.SIGNAL)
        and not _describes(name, variables[name])
    ]
    filled = [name for name in signals if variables[name].size] or signals
    long = [name for name in filled if variables[name].size > 1]
    candidates = (
        [name for name in filled if _words(name) == "emg"]
        or [name for name in long if _names.marks_emg(name)]
        or [name for name in filled if _words(name) in _SIGNALS]
        or [name for name in long if not _is_vector(variables[name])]
        or long
    )
    if not candidates:
        why = "".join(f"; {note}" for note in variables.notes)
        raise ValueError(
            f"no array of real numbers that could be a signal, among: {listing(variables)}{why}"
        )
    alike = len({(variables[name].size, _scope(name)) for name in candidates}) == 1
    if len(candidates) > 1 and not (alike and all(_is_vector(variables[n]) for n in candidates)):
        raise ValueError(
            f"several arrays could be the signal ({listing(candidates, 40)}): pass variable="
        )
    variables.notes += [
        f"{name!r} is empty, so {candidates[0]!r} is read"
        for name in signals
        if name not in filled and _words(name) in ("emg", *_SIGNALS)
    ]
    return candidates


def read(variables: Variables, chosen: list[str]) -> Source:
    """The signal with its rate, names and units, and the series that run beside it."""
    about = _About(variables, chosen)
    if len(chosen) > 1:
        rows = [variables[name].ravel() for name in chosen]
        in_cell = all(name.endswith(")") for name in chosen)
        names = (about.strings(_CHANNELS, len(rows)) if in_cell else []) or chosen
    else:
        matrix = np.atleast_2d(_shaped(variables, chosen[0]))
        if matrix.ndim > 2:
            raise ValueError(f"{chosen[0]!r} has the shape {matrix.shape}, not [channels, samples]")
        names = about.strings(_CHANNELS, min(matrix.shape))
        names = names or about.strings(_CHANNELS[:-2], max(matrix.shape))
        time_first = _time_is_first(matrix, len(names), variables.options.time_axis)
        rows = list(matrix.T if time_first else matrix)
        names = names if len(names) == len(rows) else _names.numbered(len(rows))
    if not rows:
        raise ValueError(f"{chosen[0]!r} has no channels")
    units = about.strings(_UNITS, len(rows)) or about.strings(_UNITS, 1) or [""]
    rates = about.rates(len(rows))

    columns = []
    for i, (name, row) in enumerate(zip(names, rows, strict=True)):
        unit = units[i % len(units)]
        # Whatever a variable called "emg" holds is EMG, whatever its rows are called.
        whole = _words(chosen[0]) == "emg" and len(chosen) == 1
        kind = Kind.EMG if whole else _names.kind_of(name, unit)
        fs = rates[i % len(rates)] if rates else None
        columns.append(Column(name or f"ch{i + 1}", kind, held(row), unit, fs))
    taken = variables.used.union(chosen)
    series = [
        _series(variables, name, columns[0], _scope(chosen[0]), own=about.belongs(name))
        for name, value in variables.items()
        if name not in taken and _is_vector(value) and value.dtype.kind in "biufUS"
    ]
    return Source(columns + series)


def _series(variables: Variables, name: str, signal: Column, scope: str, *, own: bool) -> Column:
    """A vector that is no channel, but may be a clock or labels, or be asked for by name."""
    variables.used.add(name)
    values, leaf = as_text(variables[name].ravel(), variables.options), _leaf(name)
    shown = leaf if _scope(name) == scope and leaf not in variables else name
    unit = _names.split_unit(leaf)[1]
    beside = values.size == signal.values.size
    if own and beside and _names.kind_of(leaf, unit) == Kind.CLOCK:
        return Column(shown, Kind.CLOCK, held(values), unit)
    column = Column(shown, Kind.OTHER, held(values), unit, signal.fs if own else None)
    if column.fs and not beside:
        column.notes.append(f"{name!r} has another length than the signal, but is given its rate")
    return column


class _About:
    """The variables that belong to a signal: beside it, around it, or in a struct of settings."""

    def __init__(self, variables: Variables, chosen: list[str]) -> None:
        self._variables, self._signal = variables, chosen[0]
        # `fs_emg` belongs to `emg`, and `fs_acc` does not.
        own = set.intersection(*(set(_words(name).split()) for name in chosen))
        own |= {"emg"} if _names.marks_emg(chosen[0]) else set()
        self._own = "|".join(map(re.escape, sorted(own, key=len, reverse=True)))
        # A struct around the signal's own may have a signal too, and then the rate is that one's.
        self._rivals = {
            _scope(name)
            for name, value in variables.items()
            if _words(name) in ("emg", *_SIGNALS) and value.size > 1
            if not set(value.shape) & set(variables[chosen[0]].shape) - {1}
        }
        self._named: dict[str, list[tuple[float, str]]] = {}
        for name in variables:
            if name not in chosen and (distance := self._distance(name)) is not None:
                key = _names.squashed(_leaf(name))
                bare = re.sub(f"^(?:{self._own})|(?:{self._own})$", "", key)
                self._named.setdefault(key, []).append((distance, name))
                if bare != key:
                    self._named.setdefault(bare, []).append((distance - 0.25, name))

    def belongs(self, name: str) -> bool:
        return self._distance(name) is not None

    def strings(self, usual: tuple[str, ...], count: int) -> list[str]:
        for name in self._nearest(usual):
            if self._variables[name].dtype.kind in "US" and self._variables[name].size == count:
                return self._variables.strings(name)
        return []

    def rates(self, count: int) -> list[float]:
        """One rate, one for each of `count` channels, or none."""
        variables = self._variables
        names = self._nearest((*_names.RATES, *(f"{rate}hz" for rate in _names.RATES)))
        stated = {name: rates for name in names if (rates := _as_rates(variables[name], count))}
        if stated:
            (name, rates), *others = stated.items()
            variables.used.add(name)
            variables.notes += [
                f"{name!r} gives {rates[0]:g} Hz, which is used, but {other!r} gives "
                f"{theirs[0]:g} Hz; to use that, pass fs="
                for other, theirs in others
                if _scope(other) == _scope(name) and not same_rate(theirs[0], rates[0])
                if _names.squashed(_leaf(other)).startswith(("sampl", "srate", "sfreq"))
            ]
            return rates
        for name in self._nearest(_PERIODS):
            if not variables.has_numbers(name) or variables[name].size != 1:
                continue
            unit = next(filter(None, (variables.strings(f"{name}_{u}", 1)[0] for u in _UNITS)), "")
            rate = rate_of(float(variables[name].item()), unit or "s")
            # With no unit, `isi` may be the time between stimuli, and `dt` may be in ms.
            if rate and (unit or (rate >= SLOWEST_HZ and _words(name) != "isi")):
                variables.used.add(name)
                return [rate]
        return []

    def _nearest(self, usual: tuple[str, ...]) -> list[str]:
        found = [pair for key in usual for pair in self._named.get(key, [])]
        return [name for _, name in sorted(found, key=lambda pair: pair[0])]

    def _distance(self, name: str) -> float | None:
        """How many structs lie between the signal and the variable; None if it is another's."""
        scope, extra = _scope(name), 0.0
        while scope and not within(self._signal, scope):
            words = _words(scope)
            foreign = set(words.split()[:-1]) - set(_names.words(self._signal).split())
            if not _SETTINGS.fullmatch(words) or foreign - {"emg", "file", "recording", "data"}:
                # `info.emg.fs` is about `emg`.
                if words != _words(self._signal) or not _SETTINGS.fullmatch(_words(_scope(scope))):
                    return None
                extra -= 0.25
            scope, extra = _scope(scope), 0.5 + min(extra, 0)
        if scope in self._rivals and scope != _scope(self._signal):
            return None
        return extra + self._signal.count(".") - (scope.count(".") if scope else -1)


def _describes(name: str, value: Array) -> bool:
    """Whether an array is rates or channel numbers. `SF` may be a muscle too."""
    key = _names.squashed(_leaf(name))
    muscle = len(key) == 2 and key != "fs" and value.size > 1 and value.min() != value.max()
    return key in _names.RATES + _CHANNELS and not muscle


def _as_rates(value: Array, count: int) -> list[float]:
    if value.dtype.kind == "U" and value.size == 1:
        found = re.fullmatch(r"(\d+\.?\d*) ?(?:hz)?", _names.fold(value.item()))
        return [float(found[1])] if found else []
    if value.dtype.kind not in "iuf" or value.size not in (1, count):
        return []
    rates = [float(rate) for rate in value.ravel().tolist()]
    return rates if any(0 < rate < np.inf for rate in rates) else []


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _words(name: str) -> str:
    return _names.words(_leaf(name))


def _shaped(variables: Variables, name: str) -> Array:
    value = variables[name]
    if not variables.padded:
        return value
    return np.squeeze(value) if value.size else value.ravel()


def _is_vector(value: Array) -> bool:
    return value.size > 1 and value.size == max(value.shape)


def _time_is_first(matrix: Array, channel_count: int, time_axis: int | None) -> bool:
    if time_axis is not None and min(matrix.shape) != 1:
        return time_axis == 0
    if channel_count:
        return bool(matrix.shape[0] != channel_count)
    return bool(matrix.shape[0] > matrix.shape[1] > 0)
