"""`record`: a source to a .myo file, with the prompts as its labels."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .. import codec, io
from .._base.files import StrPath
from .._checks.numbers import positive, whole_number
from ._device import notify
from ._source import Source, Update
from ._watch import Electrodes

_BLOCK = 0.9  # seconds; with the chunk that is on its way, a kill loses under one
# In values a second. Below the first, such short blocks cost over 4 % more, so a finished file is
# coded anew. Above the second, the default effort would hold a command up for over 10 ms a block.
_SPARSE, _DENSE = 4000, 32_000
IDLE = "idle"


class Prompt(NamedTuple):
    """What the wearer is asked to do.

    Attributes
    ----------
    label
        A gesture, the name of rest, "idle", or "" for a pause that gets no label.
    seconds
        How long.
    round
        From 1; it is stored as the repetition.
    is_gesture
        False for rest, a pause and idle.
    """

    label: str
    seconds: float
    round: int
    is_gesture: bool


def prompts(
    labels: Sequence[str],
    rounds: int = 3,
    *,
    hold: float = 3.0,
    pause: float = 3.0,
    idle: float = 30.0,
    rest: str = "rest",
) -> list[Prompt]:
    """Each gesture in turn, round after round, with a pause before each and after the last.

    Parameters
    ----------
    labels
        The gestures. If `rest` is among them, the pauses get that label, and else none. If "idle"
        is, the wearer is at last asked to move freely, which `recipes.control` learns to ignore.
    rounds
        How often each gesture is asked for.
    hold, pause, idle
        The seconds of a gesture, a pause and the free movement.
    rest
        The name of rest.

    Returns
    -------
    list of Prompt

    See Also
    --------
    record

    Examples
    --------
    >>> [prompt.label for prompt in mk.live.prompts(["rest", "fist", "open"], rounds=1)]
    ['rest', 'fist', 'rest', 'open', 'rest']
    """
    names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    if not names or "" in names or len(set(names)) < len(names):
        raise ValueError(f"the prompts must be one or more different names, not {names}")
    rounds = whole_number(rounds, "rounds")
    hold, pause, idle = positive(hold, "hold"), positive(pause, "pause"), positive(idle, "idle")
    between = str(rest) if str(rest) in names else ""
    gestures = [name for name in names if name not in (between, IDLE)]
    plan = [
        prompt
        for number in range(1, rounds + 1)
        for name in gestures
        for prompt in (Prompt(between, pause, number, False), Prompt(name, hold, number, True))
    ]
    plan.append(Prompt(between, pause, rounds, False))
    return [*plan, Prompt(IDLE, idle, rounds, False)] if IDLE in names else plan


class Writer:
    """Appends a source's samples to a file block by block, so that a kill loses only the last."""

    def __init__(
        self, path: StrPath, source: Source, overwrite: bool, *, urgent: bool = False
    ) -> None:
        if os.path.splitext(path)[1].lower() != ".myo":
            raise ValueError(f"{path}: the name must end in .myo; `myokern convert` makes others")
        self._path, self._source, self._overwrite = path, source, overwrite
        self._encoder: codec.Encoder | None = None
        self._flushed, self._urgent = True, urgent
        self._density = source.fs * len(source.channels)
        if os.path.lexists(path) and not overwrite:
            raise FileExistsError(f"{path} exists: pass overwrite=True to replace it")

    def write(self, samples: NDArray[Any], **tags: Any) -> None:
        if samples.size:
            encoder = self._encoder or self._start(samples)
            self._put(encoder.push(samples, **tags))
            self._flushed = False

    def note(self, update: Update) -> None:
        """Mark the gaps, and keep what is waiting if the source has fallen silent."""
        if self._encoder is None:
            return
        fs = self._source.fs
        for gap in update.gaps:
            self._put(self._encoder.add_event(f"gap of {gap.lost} samples", gap.sample / fs))
        if not (update.fresh or update.samples.size or self._flushed):
            self._put(self._encoder.flush())
            self._flushed = True

    def close(self) -> None:
        """End the file, if it was begun and can still be written."""
        if self._encoder is not None:
            self._put(self._encoder.finish())
            with self._file:
                os.fsync(self._file.fileno())
            self._encoder = None
            if self._density < _SPARSE:
                with suppress(OSError):  # The file then stays as it is, and whole.
                    io.write(io.scan(self._path), self._path)

    def _start(self, samples: NDArray[Any]) -> codec.Encoder:
        """Only the first samples tell the dtype, and until then an old file is left alone."""
        source = self._source
        encoder = codec.Encoder(
            source.channels,
            samples.dtype,
            fs=source.fs,
            units=source.units,
            block_length=max(1, int(_BLOCK * source.fs)),
            effort="fast" if self._urgent and self._density > _DENSE else None,
            metadata={"source": source.name, "start": time.strftime("%Y-%m-%dT%H:%M:%S%z")},
        )
        self._file = open(self._path, "wb" if self._overwrite else "xb", buffering=0)  # noqa: SIM115
        self._encoder = encoder
        return encoder

    def _put(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._encoder = None
            self._file.close()
            reason = f"{error.strerror}; the file holds the samples up to then"
            raise OSError(error.errno, reason, os.fspath(self._path)) from None


def record(
    source: Source,
    path: StrPath,
    prompts: Sequence[Prompt] = (),
    *,
    show: Callable[[int, float], object] | None = None,
    overwrite: bool = False,
) -> int:
    """Write a source to a .myo file, losslessly, until the prompts or the source end.

    If the process is killed, the file lacks at most its last second. Each gap is an event.

    Parameters
    ----------
    source
        From `open`.
    path
        It ends in ".myo".
    prompts
        From `prompts`; they become the labels and repetitions. Their time runs by the fresh
        samples, so it stands still while the source is away.
    show
        Called after each chunk with the index of the present prompt, and the seconds left of it.
        It is how the wearer is told. Without prompts it gets 0 and the seconds so far.
    overwrite
        Whether to replace a file of that name.

    Returns
    -------
    int
        The samples written.

    See Also
    --------
    prompts, myokern.read

    Examples
    --------
    >>> with mk.live.open("simulate", speed=np.inf) as source:
    ...     mk.live.record(source, "one.myo", mk.live.prompts(["rest", "fist"], rounds=1))
    9000
    >>> np.unique(mk.read("one.myo").labels).tolist()
    ['fist', 'rest']
    """
    lengths = [max(1, round(prompt.seconds * source.fs)) for prompt in prompts]
    index = written = 0
    left, electrodes = lengths[0] if prompts else 0, Electrodes(source)
    if prompts:
        source._prompt(prompts[0].label if prompts[0].is_gesture else None)
    with closing(Writer(path, source, overwrite)) as writer:
        for update in source.updates():
            samples = update.samples
            if not prompts:
                writer.write(samples)
                written += samples.shape[1]
            while index < len(prompts) and samples.size:
                # Stale samples were made under the prompt that stayed on the screen.
                count = min(left, samples.shape[1]) if update.fresh else samples.shape[1]
                prompt = prompts[index]
                writer.write(samples[:, :count], labels=prompt.label, repetitions=prompt.round)
                samples, written = samples[:, count:], written + count
                left -= count * update.fresh
                if not left and (index := index + 1) < len(prompts):
                    left = lengths[index]
                    source._prompt(prompts[index].label if prompts[index].is_gesture else None)
            writer.note(update)
            if prompts and index == len(prompts):
                return written
            if show:
                show(index, (left if prompts else written) / source.fs)
            if electrodes.push(update.samples):
                electrodes.look()
            source._gather(update)
    if not written:
        raise ValueError(f"{source.name} gave no samples, so {path} was not written")
    if prompts:
        notify(f"{path} ends during prompt {index + 1} of {len(prompts)}")
    return written
