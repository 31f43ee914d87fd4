"""What a wearer feels: a stream's commands, held against a recording's prompts."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, cast

import numpy as np

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._recording.recording import Recording
from .._recording.signal import Recorded, Signal
from ..preprocess._prompts import (
    Run,
    aligned_runs,
    as_prompted,
    is_gesture,
    one_or_several,
    warn_of_still,
)
from ..stream import Stream
from ._commands import Command, ContinuousResult, Gesture, Trace

# In seconds.
_EARLY = 0.25  # a command may come so long before the onset that was found, which is not exact
_PROMPT = 1.0  # it must come within this of the onset, and end within this of the offset
_STABLE = 0.25  # a shorter command is no hit, unless the gesture is brief too
_SPLICED = 2.0  # of each hold, to measure a switch
_HELD = 0.9  # of a hold, for a clean gesture


@in_default_float_mode
def continuous(
    model: Any,
    recordings: Recorded | Iterable[Recorded],
    *,
    idle: Recorded | Iterable[Recorded] | None = None,
    **options: Any,
) -> ContinuousResult:
    """Run a fitted model as a hand would, and count how many gestures give one clean command.

    A gesture is clean if it gives one command, the right one, within 1 s of the EMG's onset, which
    holds for 90 % of the hold and is then let go. Onsets are those of `preprocess.align_labels`.

    Parameters
    ----------
    model
        A fitted classifier that streams, the path of a saved one, or a `Stream` of commands (that
        of `tiny` too), which is reset. Fit it on other recordings, as from `split_prompted`.
    recordings
        One `Recording` or several, whose labels are the prompts. Each starts from a reset.
    idle
        Recordings of other activity, in which every command is false.
    **options
        For `Stream`, such as `steadiness`, `vote` and `rest`. The hop is 50 ms by default.

    Returns
    -------
    ContinuousResult
        `print` shows its figures, and `to_frame` has a row for each gesture.

    See Also
    --------
    myokern.plot.commands : The prompts, decisions and events over time.

    Examples
    --------
    >>> train, test = mk.evaluate.split_prompted(mk.datasets.simulate(fs=200, rest=2.0))
    >>> result = mk.evaluate.continuous(mk.recipes.control(200).fit(train), test)
    >>> result.clean > 0.9, result.delay < 0.25
    (True, True)
    """
    given = one_or_several(recordings)
    stream = _stream_of(model, given[0], options)
    signals = as_prompted(given, stream.montage, stream.rest)
    fs, known = signals[0].rate(), np.asarray(stream.classes).tolist()
    runs = [aligned_runs(signal, stream.rest) for signal in signals]
    labels = {run.label for part in runs for run in part if is_gesture(run.label, stream.rest)}
    if unseen := sorted(labels - {*known}):
        raise ValueError(f"the model never saw the labels {unseen}; its classes are {known}")
    warn_of_still(runs, fs, "they count all the same")

    traces, gestures, holds, false, resting = [], [], [], 0, 0.0
    for i, (signal, part) in enumerate(zip(signals, runs, strict=True)):
        traces.append(trace := _trace(stream, signal))
        own = [run for run in part if is_gesture(run.label, stream.rest)]
        calm = _calm(part, stream.rest, fs)
        commands = [c for c in trace.commands if not _unprompted(c, part, stream.rest)]
        strays = [c for c in commands if not any(_answers(c, run, fs) for run in own)]
        gestures += _judged(i, own, commands, strays, trace, fs)
        false += sum(bool(calm[command.start - 1]) for command in strays)
        resting += calm.sum() / fs
        holds += [(run.label, hold) for run in own if (hold := _hold(signal, run, fs)).size]
    others = [] if idle is None else [Recording.of(x, fs) for x in one_or_several(idle)]
    idle_count = sum(len(_trace(stream, x._signal()).commands) for x in others)
    switches = [_switch(stream, old[1], new[0], new[1], fs) for old, new in _unlike_pairs(holds)]
    stream.reset()
    return ContinuousResult(
        tuple(gestures),
        _per_minute(false, resting),
        _per_minute(idle_count, sum(x.duration for x in others)),
        float(np.median(switches)) if switches else np.nan,
        tuple(traces),
    )


def split_prompted(
    recordings: Recorded | Iterable[Recorded], rest: Any = 0
) -> tuple[list[Recording], list[Recording]]:
    """The first half of each gesture's repetitions to train on, and the others to test.

    Parameters
    ----------
    recordings
        One `Recording` or several, in time order, whose labels are the prompts.
    rest
        The label of rest. Recordings are cut in the middle of a rest, wherever there is one.

    Returns
    -------
    train, test : list of Recording
        An odd repetition goes to `train`, and so does a recording without a gesture.

    See Also
    --------
    continuous : Tests on the second list.

    Examples
    --------
    >>> train, test = mk.evaluate.split_prompted(mk.datasets.simulate(repetitions=2, rest=2.0))
    >>> round(train[0].duration), round(test[0].duration)
    (17, 17)
    """
    signals = as_prompted(recordings, None, rest)
    runs = [[r for r in aligned_runs(s, rest) if is_gesture(r.label, rest)] for s in signals]
    labels = [run.label for part in runs for run in part]
    left = {label: (labels.count(label) + 1) // 2 for label in labels}
    if once := [label for label in left if labels.count(label) < 2]:
        raise ValueError(f"the gestures {once} occur only once, so none is left to test")
    sides: tuple[list[Recording], list[Recording]] = [], []
    for signal, part in zip(signals, runs, strict=True):
        whole, tested = Recording.of(signal)._signal(), []
        for run in part:
            left[run.label] -= 1
            tested.append(left[run.label] < 0)
        changes = [i for i in range(1, len(part)) if tested[i] != tested[i - 1]]
        cuts = [(part[i - 1].offset + part[i].onset) // 2 for i in changes]
        # A cut that comes after a prompt would put a sliver of that gesture on the wrong side.
        cuts = [
            min(max(at, part[i - 1].stop), part[i].start)
            for at, i in zip(cuts, changes, strict=True)
        ]
        bounds = pairwise([0, *cuts, signal.samples.shape[1]])
        for first, (start, stop) in zip([0, *changes], bounds, strict=True):
            sides[bool(part) and tested[first]].append(whole.cropped(start, stop))
    return sides


def _stream_of(model: Any, first: Any, options: dict[str, Any]) -> Stream:
    if hasattr(model, "events"):
        if options or model.rest is None:
            raise ValueError("a Stream must have its own steadiness or rest, and takes no options")
        return cast("Stream", model)
    options = {"hop": "50ms", "fs": getattr(first, "fs", None)} | options
    stream = Stream(model, **options)
    options["steadiness"] = 0  # This makes commands of the decisions as they are.
    return stream if stream.rest is not None else Stream(model, **options)


def _trace(stream: Stream, signal: Signal) -> Trace:
    stream.reset()
    labels, events = stream.push(signal), stream.events()
    length = signal.samples.shape[1]
    ends = [event.sample for event in events[1::2]] + [np.inf]
    commands = [Command(e.label, e.sample, end) for e, end in zip(events[::2], ends, strict=False)]
    at = stream.first + stream.hop * np.arange(len(labels))
    if length < stream.first:
        raise ValueError(f"a recording has {length} samples, and a decision needs {stream.first}")
    return Trace(Recording.of(signal), stream.rest, at, labels, tuple(events), tuple(commands))


def _span(run: Run, fs: float) -> tuple[int, int]:
    """When a command belongs to this gesture."""
    begin = max(min(run.start, run.onset - round(_EARLY * fs)), 0)
    return begin, max(run.stop, run.offset) + round(_PROMPT * fs)


def _answers(command: Command, run: Run, fs: float) -> bool:
    begin, end = _span(run, fs)
    return bool(command.label == run.label and command.start < end and command.stop > begin)


def _calm(runs: list[Run], rest: Any, fs: float) -> Array:
    """For each sample, whether the wearer surely rests."""
    calm = np.ones(runs[-1].stop, bool)
    for run in runs:
        if run.label != rest:
            calm[slice(*_span(run, fs))] = False
    return calm


def _unprompted(command: Command, runs: list[Run], rest: Any) -> bool:
    return any(rest != run.label == "" and run.start < command.start <= run.stop for run in runs)


def _judged(
    index: int,
    runs: list[Run],
    commands: list[Command],
    strays: list[Command],
    trace: Trace,
    fs: float,
) -> list[Gesture]:
    """Each gesture answers for the commands up to the middle of the rests beside it."""
    length, gestures = trace.recording.data.shape[1], []
    middles = [(a.offset + b.onset) // 2 for a, b in pairwise(runs)]
    for run, (begin, end) in zip(runs, pairwise([0, *middles, length]), strict=False):
        right = [command for command in commands if _answers(command, run, fs)]
        # Where a gesture is repeated after a short rest, each command counts for one of the two.
        right = [c for c in right if c.stop > begin and c.start <= max(end, run.offset)]
        extra = sum(begin < command.start <= end for command in strays) + max(len(right) - 1, 0)
        stable = min(_STABLE * fs, (run.offset - run.onset) / 2)
        hits = [c for c in right if c.stop - c.start >= stable and c.stop > run.onset]
        hits = [c for c in hits if c.start <= max(run.offset, run.onset + _PROMPT * fs)]
        delay = max(hits[0].start - run.onset, 0) / fs if hits else np.inf
        hold = (trace.samples >= run.onset + _PROMPT * fs) & (
            trace.samples <= min(run.stop, run.offset)
        )
        held = float(np.mean(trace.labels[hold] == run.label)) if hold.any() else np.nan
        # A recording that ends within a second of the gesture cannot show that it is not let go.
        stop, limit = right[-1].stop if right else np.nan, _span(run, fs)[1]
        release = np.nan if stop == np.inf and limit > length else (stop - run.offset) / fs
        stuck = release > 0 and stop > max(limit, end)
        clean = extra == 0 and delay <= _PROMPT and not held < _HELD and not stuck
        release = np.nan if run.stop == length else release
        gestures.append(
            Gesture(index, run.label, run.onset / fs, clean, extra, delay, held, release)
        )
    return gestures


def _hold(signal: Signal, run: Run, fs: float) -> Array:
    """A steady part of a gesture, or nothing if that is too short to splice."""
    start = run.onset + min(round(_PROMPT * fs), (run.offset - run.onset) // 4)
    part = signal.samples[:, start : min(run.stop, run.offset)][:, : round(_SPLICED * fs)]
    return part if part.shape[1] >= _PROMPT * fs else part[:, :0]


def _unlike_pairs(holds: list[tuple[Any, Array]]) -> list[tuple[Any, Any]]:
    """Each hold, after the nearest earlier one of another gesture."""
    pairs = []
    for i, new in enumerate(holds):
        earlier = (holds[i - back] for back in range(1, len(holds)))
        if old := next((hold for hold in earlier if hold[0] != new[0]), None):
            pairs.append((old, new))
    return pairs


def _switch(stream: Stream, old: Array, label: Any, new: Array, fs: float) -> float:
    """The seconds from the splice of two holds to a steady command of the second."""
    splice, known = old.shape[1], stream.montage
    joined = Recording(np.hstack([old, new]), fs, known.channels, known.units)
    commands = _trace(stream, joined._signal()).commands
    steady = (c for c in commands if c.stop - max(c.start, splice) >= _STABLE * fs)
    return next((max(c.start - splice, 0) / fs for c in steady if c.label == label), np.inf)


def _per_minute(count: int, seconds: float) -> float:
    return float(60 * count / seconds) if seconds else np.nan
