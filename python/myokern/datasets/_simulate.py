"""Synthetic surface EMG: trains of motor-unit action potentials under a ring of electrodes."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._base.float_mode import in_default_float_mode
from .._checks.numbers import positive, whole_number
from ._dataset import Dataset
from ._faults import check_faults, spoilt

_Doubles = NDArray[np.float64]

_MUSCLES = 6
_UNITS = 20  # a muscle
_RECRUITMENT = np.geomspace(0.02, 0.7, _UNITS)  # the drive at which each unit starts to fire
_MIN_RATE, _MAX_RATE = 8.0, 35.0  # Hz
_HALF_SPAN = 0.016  # seconds either side of a firing
_RAMP = 0.1  # seconds in which a prompted contraction rises or falls
_REACTION_SPREAD = 0.25  # the standard deviation of a reaction time's logarithm


@in_default_float_mode
def simulate(
    *,
    classes: int = 4,
    channels: int = 4,
    repetitions: int = 6,
    duration: float = 2.0,
    fs: float = 1000.0,
    noise: float = 5.0,
    dtype: DTypeLike = np.float64,
    seed: int | None = 0,
    sitting: int = 0,
    turn: float = 0.0,
    faults: Mapping[int, str] | None = None,
    rest: float = 0.0,
    reaction: float = 0.25,
) -> Dataset:
    """Labelled EMG of one imaginary person, in µV: `repetitions` rounds of `classes` movements.

    Six muscles of 20 motor units lie under a ring of electrodes. A movement drives each muscle to
    its own level, which varies from trial to trial. More drive recruits larger units and makes
    them fire faster.

    Parameters
    ----------
    classes, channels, repetitions
        The numbers of movements, electrodes and rounds.
    duration
        The seconds for which each movement is held.
    fs
        The sampling rate in Hz.
    noise
        The RMS of the added white noise.
    dtype
        An integer type rounds and clips as a converter would.
    seed
        The person. The same arguments give the same recording.
    sitting
        Another number gives other contractions by the same person.
    turn
        How far the band is turned, in electrode spacings: channel i lies where i + `turn` lay.
    faults
        The channels to spoil, such as `{2: "loose"}`. A fault is "flat", "saturating", "hum",
        "loose" or "knocks". The other channels stay as they are without it.
    rest
        The seconds of rest before each movement, and after the last. With any, the labels are
        prompts, as for `recipes.control`: 0 for rest, and the movements from 1.
    reaction
        With `rest`: the median of the seconds by which the muscles follow a prompt.

    Returns
    -------
    Dataset
        `data` is `[channels, samples]`. Labels and repetitions count from 0.

    Examples
    --------
    >>> later = mk.datasets.simulate(channels=8, sitting=1, turn=1.5, faults={2: "flat"})
    >>> later.data.shape, bool(later.data[2].any())
    ((8, 48000), False)
    """
    classes = whole_number(classes, "classes")
    channels = whole_number(channels, "channels")
    repetitions = whole_number(repetitions, "repetitions")
    fs = positive(fs, "fs")
    length = round(positive(duration, "duration") * fs)
    if length < 1:
        raise ValueError(f"a duration of {duration:g} s at {fs:g} Hz holds no sample")
    for name, value in (("noise", noise), ("rest", rest), ("reaction", reaction)):
        if value != 0:
            positive(value, name)
    dtype = np.dtype(dtype)
    if dtype.kind not in "if":
        raise ValueError(f"dtype must be a float or a signed integer, not {dtype}")
    if not isinstance(turn, Real) or not math.isfinite(turn):
        raise ValueError(f"turn must be a number of electrode spacings, not {turn!r}")
    sitting, faults = whole_number(sitting, "sitting", 0), check_faults(faults, channels)

    rng = np.random.default_rng(seed)
    potentials = _potentials(rng, channels, fs, float(turn))
    # Each movement leans on the muscles on one side of the limb, and a little on all the others.
    side = np.arange(classes)[:, None] / classes - np.arange(_MUSCLES) / _MUSCLES
    synergies = 0.5 * np.cos(np.pi * side) ** 4 + rng.uniform(0.05, 0.3, side.shape)
    if sitting:
        rng = np.random.default_rng([rng.integers(2**62), sitting])
    trials, pause = repetitions * classes, math.ceil(rest * fs)
    repetition, label = np.divmod(np.arange(trials).repeat(pause + length), classes)
    if pause:
        label = np.where(np.arange(len(label)) % (pause + length) < pause, 0, label + 1)
        repetition, label = np.pad(repetition, (0, pause), "edge"), np.pad(label, (0, pause))
        x, starts = (
            rng.normal(0, noise, (channels, len(label))),
            np.arange(trials) * (pause + length),
        )
        _prompted(rng, potentials, synergies, fs, starts + pause, length, reaction, x)
        data = _converted(x, dtype).astype(dtype)
    else:
        data = np.empty((channels, trials * length), dtype)
        for trial, part in enumerate(np.split(data, trials, axis=1)):
            drive = synergies[trial % classes] * rng.lognormal(0, 0.15, _MUSCLES)
            x = _contract(rng, potentials, drive, length, fs) + rng.normal(0, noise, part.shape)
            part[:] = _converted(x, dtype)
    for channel, fault in faults.items():
        data[channel] = _converted(spoilt(data[channel].astype(np.float64), fault, fs, rng), dtype)
    return Dataset(data, fs, label, repetition)


def _prompted(
    rng: np.random.Generator,
    potentials: _Doubles,
    synergies: _Doubles,
    fs: float,
    starts: NDArray[np.intp],
    length: int,
    reaction: float,
    x: _Doubles,
) -> None:
    """Adds to `x` a contraction for each prompt of `length` samples, which it follows late."""
    for trial, prompt in enumerate(starts.tolist()):
        late = np.rint(reaction * fs * rng.lognormal(0, _REACTION_SPREAD, 2)).astype(int)
        span = max(length + late[1] - late[0], 1)
        drive = synergies[trial % len(synergies)] * rng.lognormal(0, 0.15, _MUSCLES)
        ramps = np.minimum(np.minimum(np.arange(span) + 1, np.arange(span, 0, -1)) / _RAMP / fs, 1)
        part = x[:, prompt + late[0] :][:, :span]
        part += (ramps * _contract(rng, potentials, drive, span, fs))[:, : part.shape[1]]


def _converted(x: _Doubles, dtype: np.dtype) -> _Doubles:
    if dtype.kind == "i":
        return np.clip(np.rint(x), np.iinfo(dtype.name).min, np.iinfo(dtype.name).max)
    return x


def _potentials(rng: np.random.Generator, channels: int, fs: float, turn: float) -> _Doubles:
    """[units, channels, taps]: Hermite-Rodriguez waves, weaker and wider with distance."""
    units = _MUSCLES * _UNITS
    angle = (np.arange(_MUSCLES).repeat(_UNITS) + rng.normal(0, 0.25, units)) / _MUSCLES
    place = rng.uniform(0.55, 0.85, units) * np.exp(2j * np.pi * angle)
    electrodes = np.exp(2j * np.pi * (np.arange(channels) + turn) / channels)
    distance = np.abs(place[:, None] - electrodes)
    width = rng.uniform(0.0011, 0.0022, (units, 1)) * (1 + 0.5 * distance)
    half = max(1, round(_HALF_SPAN * fs))
    time = np.arange(-half, half + 1) / fs - rng.normal(0, 0.0005, (units, channels, 1))
    u = time / width[..., None]
    phase = rng.uniform(0, np.pi / 2, (units, 1, 1))
    wave = (np.cos(phase) * 2 * u + np.sin(phase) * (1 - 2 * u * u)) * np.exp(-u * u)
    size = 150 + 900 * np.tile(_RECRUITMENT, _MUSCLES)
    gain = size[:, None] / (1 + (distance / 0.35) ** 2)
    return np.asarray(gain[..., None] * (wave - wave.mean(-1, keepdims=True)))


def _contract(
    rng: np.random.Generator, potentials: _Doubles, drive: _Doubles, length: int, fs: float
) -> _Doubles:
    """[channels, length]: the sum of every recruited unit's train at a steady drive."""
    _, channels, taps = potentials.shape
    excess = (drive[:, None] - _RECRUITMENT).ravel()
    x = np.zeros((length + 2 * taps, channels))
    for unit in np.flatnonzero(excess > 0):
        period = fs / min(_MIN_RATE + 40 * excess[unit], _MAX_RATE)
        intervals = rng.normal(1, 0.15, int(1.5 * (length + taps) / period) + 3).clip(0.4)
        times = period * (intervals.cumsum() - intervals[0] * rng.random())
        firings = times[times < length + taps].astype(np.intp)
        np.add.at(x, firings[:, None] + np.arange(taps), potentials[unit].T)
    return x[taps : taps + length].T
