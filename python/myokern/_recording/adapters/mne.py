"""An MNE Raw. It holds volts, and its trigger channels are no signal."""

import sys
from typing import Any

import numpy as np

from ..._base.errors import warn
from ..._base.extras import is_instance, require
from ..._checks.arrays import Array
from ..fields import Event, Signal
from ..tables import Layout
from ..units import factor

_VOLTS = 107  # FIFF_UNIT_V


def recognises(x: Any) -> bool:
    """Whether `x` is a Raw."""
    return is_instance(x, "mne.io", "BaseRaw")


def unpack(x: Any, name: str, layout: Layout) -> Signal:
    """Its channels, rate and annotations."""
    picks = _signals(x)
    if not picks:
        raise ValueError(f"{name} has only trigger channels")
    if triggers := [channel for i, channel in enumerate(x.ch_names) if i not in picks]:
        warn(f"the trigger channels {triggers} of {name} are not taken for signals")
    notes = x.annotations
    # A Raw counts its annotations from the start of the acquisition, not from its first sample.
    events = zip(notes.onset - x.first_time, notes.description, notes.duration, strict=True)
    return Signal(
        x.get_data(picks),
        float(x.info["sfreq"]),
        [x.ch_names[i] for i in picks],
        _units(x, picks),
        source=x,
        events=tuple(Event(round(float(t), 9), str(text), float(d)) for t, text, d in events),
    )


def rebuild(result: Signal, at: slice | Array | None) -> Any:
    """A Raw with the source's channels. Its triggers are those of the nearest samples."""
    source, mne, picks = result.source, sys.modules["mne"], _signals(result.source)
    data = np.zeros((len(source.ch_names), result.samples.shape[-1]))
    data[picks] = result.samples
    triggers = [i for i in range(len(data)) if i not in picks]
    if triggers and at is not None:
        last = source.n_times - 1
        index = at if isinstance(at, slice) else np.minimum(np.rint(at).astype(np.intp), last)
        data[triggers] = source.get_data(triggers)[:, index]
    info, ratio = source.info.copy(), result.rate() / source.info["sfreq"]
    if ratio != 1:
        with info._unlock():  # MNE has no public way to change the rate but to resample.
            info.update(sfreq=result.fs, lowpass=min(info["lowpass"], result.rate() / 2))
    for i, old, new in zip(picks, _units(source, picks), result.units or (), strict=False):
        if new != old:
            info["chs"][i]["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
    first = source.first_samp + ((at.start or 0) if isinstance(at, slice) else 0)
    return _raw(mne, data, info, result.events, round(first * ratio))


def export(signal: Signal) -> Any:
    """A Raw in volts, with the events as annotations."""
    mne = require("mne", "mne", "to_mne")
    names, units = signal.channels or [], signal.units or [""] * len(signal.samples)
    if not all(units):
        warn("MNE holds volts, and the channels that have no unit are taken to be in volts")
    factors = [factor(unit, "V") for unit in units]
    if others := [unit for unit, f in zip(units, factors, strict=True) if f is None]:
        warn(f"the channels in {sorted(set(others))} become MNE's 'misc', which keeps no unit")
    kinds = ["misc" if f is None else "emg" for f in factors]
    data = signal.samples * np.array([f or 1.0 for f in factors])[:, None]
    return _raw(mne, data, mne.create_info(names or len(data), signal.fs, kinds), signal.events, 0)


def _raw(mne: Any, data: Array, info: Any, events: tuple[Event, ...], first: int) -> Any:
    raw = mne.io.RawArray(data, info, first, verbose="error")
    times, texts, durations = zip(*events, strict=True) if events else ((), (), ())
    raw.set_annotations(mne.Annotations(times, durations, texts), verbose="error")
    if lost := len(events) - len(raw.annotations):
        warn(f"{lost} events lie outside the samples, where MNE keeps no annotation")
    return raw


def _signals(raw: Any) -> list[int]:
    return [i for i, kind in enumerate(raw.get_channel_types()) if kind != "stim"]


def _units(raw: Any, picks: list[int]) -> list[str]:
    return ["V" if raw.info["chs"][i]["unit"] == _VOLTS else "" for i in picks]
