"""`run`: from a source, through a model, to commands."""

import json
import math
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import listing
from .._base.files import StrPath
from .._recording.lengths import Length, as_length
from .._recording.montage import Montage, plan
from .._recording.names import numbered
from ..stream import Stream
from ._device import notify
from ._record import Writer
from ._source import Source, Update
from ._watch import Electrodes

_HOP = "50ms"  # at which the decision filter's margins were chosen
_LOOK = 0.5  # seconds between looks at the model's file


class Command(NamedTuple):
    """One thing that `run` tells a program.

    Attributes
    ----------
    time
        Seconds of the source's samples so far, as in a recording of them.
    event
        A gesture's "start", "hold" or "end". A model without classes gives "output", and "end"
        when its outputs stop.
    label, strength
        The gesture and its effort, as in `Stream.events`. An end that the source forced has 0.
    outputs
        With "output", the model's.
    """

    time: float
    event: str
    label: Any = None
    strength: float = 0.0
    outputs: list[float] | None = None

    def to_json(self) -> str:
        """One line. An output has `outputs` in place of `label` and `strength`."""
        rest = {"label": self.label, "strength": self.strength}
        fields = rest if self.outputs is None else {"outputs": self.outputs}
        return json.dumps({"time": self.time, "event": self.event, **fields})


class _Commander:
    """A stream that follows a source's breaks, and its model's file."""

    def __init__(self, model: Any, source: Source, hold: bool, options: dict[str, Any]) -> None:
        self._source, self._hold = source, hold
        self._path = model if isinstance(model, str | os.PathLike) else None
        self._version, self._looked = self._file_version(), time.monotonic()
        self._stream, self._rows = _stream(model, source, **options)
        self._electrodes = Electrodes(source)
        self._origin = self._pushed = 0  # the source's samples before the last reset, and since
        self._gesture: Any = None
        self._active = False

    def push(self, update: Update) -> list[Command]:
        if not update.fresh:
            return self.release()
        if not update.samples.size:
            return []
        stream, before = self._stream, self._pushed
        decisions = stream.push(update.samples)
        self._pushed += update.samples.shape[1]
        if not len(decisions):
            return []
        if stream.classes is None:
            return self._outputs(decisions.reshape(len(decisions), -1), before)
        commands = []
        for event in stream.events():
            commands.append(
                Command(self._time(event.sample), event.kind, event.label, event.strength)
            )
            self._gesture, self._active = event.label, event.kind == "start"
        if self._hold and self._active and not commands:
            commands.append(
                Command(self._time(self._pushed), "hold", self._gesture, stream.strength)
            )
        return commands

    def release(self) -> list[Command]:
        """End the running gesture, and forget the samples, since the next will not follow them."""
        ended = [Command(self._time(self._pushed), "end", self._gesture)] if self._active else []
        if self._pushed:
            self._stream.reset()
        self._origin, self._pushed, self._active = self._source.samples, 0, False
        return ended

    def tidy(self, update: Update) -> None:
        """What can wait until the commands have gone."""
        if self._electrodes.push(update.samples):
            self._electrodes.look(self._refused())
        if self._path is not None and (now := time.monotonic()) > self._looked + _LOOK:
            self._looked = now
            if (version := self._file_version()) not in (self._version, None):
                self._version = version
                self._swap()

    def slack(self) -> float:
        """Half of the time to the next decision, which only heavy jitter could bring sooner."""
        stream = self._stream
        return ((stream.first - self._pushed - 1) % stream.hop) / self._source.fs / 2

    def _time(self, sample: int) -> float:
        return (self._origin + sample) / self._source.fs

    def _outputs(self, rows: Any, before: int) -> list[Command]:
        size, hop, commands = self._stream.size, self._stream.hop, []
        first = size + max(0, (before - size) // hop + 1) * hop
        for i, row in enumerate(rows.tolist()):
            if decided := all(map(math.isfinite, row)):
                commands.append(Command(self._time(first + i * hop), "output", outputs=row))
            elif self._active:
                commands.append(Command(self._time(first + i * hop), "end"))
            self._active = decided
        return commands

    def _refused(self) -> frozenset[int]:
        """The source's channels that the model now does without."""
        try:
            bad = self._stream.bad_channels()
        except ValueError:  # It does not check them.
            return frozenset()
        return frozenset((self._rows or range(len(bad)))[i] for i in np.flatnonzero(bad))

    def _file_version(self) -> tuple[int, int, int] | None:
        try:
            found = os.stat(self._path or "")
        except OSError:
            return None
        return found.st_ino, found.st_size, found.st_mtime_ns

    def _swap(self) -> None:
        try:
            self._stream.swap(self._path)
        except (OSError, ValueError) as error:
            notify(f"{self._path} has changed, but the old model goes on: {error}")
        else:
            notify(f"{self._path} has changed, and the new model is in use")


def _stream(
    model: Any, source: Source, hop: Length | None, steadiness: float | None, rest: Any
) -> tuple[Stream, list[int] | None]:
    """The stream for this source, and which of the source's channels it takes, if not all."""
    hop = as_length(_HOP if hop is None else hop, source.fs, "hop")
    plain, have = Stream(model, hop), Montage(source.fs, source.channels, source.units)
    want = replace(plain.montage, channels=plain.montage.channels or numbered(plain.channels))
    owner = os.fspath(model) if isinstance(model, str | os.PathLike) else "the model"
    rows = plan(have, want, len(source.channels), source.name, owner).rows
    options: dict[str, Any] = dict(vars(have))
    if plain.classes is not None:
        options |= _commanding(plain, steadiness, rest)
    elif steadiness is not None or rest is not None:
        raise ValueError("steadiness= and rest= are for a model with classes")
    with warnings.catch_warnings(action="ignore"):  # `plan` has given them.
        return Stream(model, hop, **options), rows


def _commanding(plain: Stream, steadiness: float | None, rest: Any) -> dict[str, Any]:
    """The options of the decision filter, for a classifier that may not bring its own."""
    classes = {str(label): label for label in np.asarray(plain.classes).tolist()}
    usual = (
        plain.rest
        if plain.rest is not None
        else next((k for k in classes if k.lower() == "rest"), 0)
    )
    if (name := str(usual if rest is None else rest)) not in classes:
        raise ValueError(
            f"the model has no class {name} for rest, which commands nothing: name one of "
            f"{listing(list(classes))} with rest=, or train with rest among the classes"
        )
    steadiness = 1.0 if steadiness is None and plain.rest is None else steadiness
    return {"steadiness": steadiness, "rest": classes[name]}


def run(
    model: Any,
    source: Source,
    *,
    hop: Length | None = None,
    steadiness: float | None = None,
    rest: Any = None,
    hold: bool = False,
    record: StrPath | None = None,
    overwrite: bool = False,
) -> Iterator[Command]:
    """Run a model on a source, and give each command as soon as it is decided.

    They are the events of a `Stream` on the same samples. Every start gets its end: at once if the
    source stalls, goes away or ends. Stale samples command nothing. A bad electrode is told of
    with a `LiveWarning`.

    Parameters
    ----------
    model
        As for `Stream`. If it is a path, a new file there is taken up without a break.
    source
        From `open`. Its channels are put in the model's order and units; another rate is refused.
    hop
        From one decision to the next; by default 50 ms.
    steadiness, rest
        As for `Stream`. By default 1, and the model's own, or else the class "rest" or 0.
    hold
        Whether to give the strength at each decision within a gesture too.
    record, overwrite
        A .myo file to keep the samples in, as `record` does, and whether to replace one.

    Returns
    -------
    iterator of Command

    See Also
    --------
    receiver, myokern.stream.Stream

    Examples
    --------
    >>> with mk.live.open("simulate", speed=np.inf) as source:
    ...     _ = mk.live.record(source, "me.myo", mk.live.prompts(["rest", "fist", "open"], 2))
    >>> model = mk.recipes.control(1000, rest="rest").fit(mk.read("me.myo"))
    >>> with mk.live.open("simulate", speed=np.inf, duration=7) as source:
    ...     [(command.event, command.label) for command in mk.live.run(model, source)]
    [('start', 'fist'), ('end', 'fist'), ('start', 'open'), ('end', 'open')]
    """
    commander = _Commander(
        model, source, hold, {"hop": hop, "steadiness": steadiness, "rest": rest}
    )
    return _commands(
        commander,
        source,
        None if record is None else Writer(record, source, overwrite, urgent=True),
    )


def _commands(commander: _Commander, source: Source, writer: Writer | None) -> Iterator[Command]:
    try:
        for update in source.updates():
            yield from commander.push(update)
            commander.tidy(update)
            if writer:
                try:
                    writer.write(update.samples)
                    writer.note(update)
                except OSError as error:
                    notify(f"{error.filename} is recorded no further: {error.strerror}")
                    writer = None
            source._gather(update, commander.slack())
    except (Exception, KeyboardInterrupt):
        yield from commander.release()
        raise
    else:
        yield from commander.release()
    finally:
        if writer:
            writer.close()
