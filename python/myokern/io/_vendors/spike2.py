"""Spike2's MAT export: a struct for each channel, with a `title`, and `values` or `times`."""

import re

import numpy as np

from ..._recording.recording import Event
from .. import _names
from .._arrays import ArrayExport, Variables
from .._blocks import pauses
from .._clock import rate_of
from .._events import locator
from .._source import Column, Source, held
from .._spike2 import line_up, marker_text


def _structs(variables: Variables) -> list[str]:
    """The channels, in the order of their numbers if their names end in them."""
    found = [
        name.removesuffix("title")
        for name in variables
        if name.endswith(".title") and variables.has_numbers(name.removesuffix("title") + "length")
    ]
    numbered = all(re.search(r"Ch\d+\.$", struct) for struct in found)
    return sorted(found, key=_names.natural) if numbered else found


def _claims(variables: Variables) -> list[str]:
    # The spikes of a WaveMark channel have values and an interval too.
    return [
        f"{struct}values"
        for struct in _structs(variables)
        if variables.has_numbers(f"{struct}values", f"{struct}interval")
        and f"{struct}codes" not in variables
    ]


def _read(variables: Variables, names: list[str]) -> Source:
    source, starts = Source([], by_samples=True), {}
    waveforms = _claims(variables)
    for struct in _structs(variables):
        fields = {name for name in variables if name.startswith(struct)}
        title = variables.strings(f"{struct}title", 1)[0] or struct[:-1]
        if f"{struct}values" in names:
            column, starts[column] = _waveform(variables, struct, title)
            source.columns.append(column)
        elif f"{struct}values" in waveforms or f"{struct}interval" in variables:
            source.extras.append(title)
        else:
            source.events += _markers(variables, struct, title)
            source.extras += [f"{struct}values"] if f"{struct}values" in variables else []
        variables.used |= fields
    line_up(source, starts)
    return source


def _waveform(variables: Variables, struct: str, title: str) -> tuple[Column, float]:
    values, fs = variables[f"{struct}values"], rate_of(variables.number(f"{struct}interval") or 0.0)
    if values.size != max(values.shape, default=1) or not fs:
        raise ValueError(f"{title!r} is not one waveform with a time between its samples")
    if values.dtype == np.int16:  # exported as the converter's counts
        scale, offset = (variables.number(struct + key) for key in ("scale", "offset"))
        values = values * (scale or 1.0) + (offset or 0.0)
    unit = variables.strings(f"{struct}units", 1)[0]
    column = _names.channel(title, unit, fs, held(values.ravel()))
    times, start = variables.numbers(f"{struct}times").ravel(), variables.number(f"{struct}start")
    if times.size == values.size > 0:
        column.locate = locator(times, np.arange(times.size), fs)
        if (joins := np.flatnonzero(np.diff(times) * fs > 1.5) + 1).size:
            column.notes.append(pauses((joins / fs).tolist()))
    else:
        column.locate = locator([start or 0.0], [0], fs)
    return column, start or 0.0


def _markers(variables: Variables, struct: str, title: str) -> list[Event]:
    times, codes = variables.numbers(f"{struct}times").ravel(), variables.numbers(f"{struct}codes")
    coded = times.size and codes.size == 4 * times.size
    firsts = np.nan_to_num(codes.reshape(-1, 4)[:, 0]).astype(int) % 256 if coded else None
    texts = variables.strings(f"{struct}text", times.size)
    return [
        Event(time, texts[i] or marker_text(title, None if firsts is None else int(firsts[i])))
        for i, time in enumerate(times.tolist())
    ]


EXPORTS = [ArrayExport("Spike2 MAT", _claims, _read)]
