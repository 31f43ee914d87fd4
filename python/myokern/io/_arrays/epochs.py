"""An array with three axes: channels, samples and epochs, in an order that the file must show."""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from .. import _names
from .._blocks import pauses
from .._events import text_of
from .._source import Source
from .choice import CHANNELS
from .variables import Array, Variables, as_text

#: For each axis, the variables that give its length, and those with a value for each place on it.
_COUNTS = (
    ("nbchan", "nchan", "nchans", "nchannels", "numchannels", "channelcount", "chans"),
    ("trials", "ntrials", "numtrials", "epochs", "nepochs", "numepochs", "sweeps", "frames"),
    ("pnts", "points", "npoints", "nsamples", "numsamples", "samples"),
)
_LABELS = (
    *(each + tag for each in ("epoch", "trial") for tag in ("labels", "label")),
    *_names.LABELS,
    "y",
)
_LISTS = (CHANNELS[:-2], _LABELS, ("time", "times", "t"))


class Epochs:
    """The epochs end to end. `nearest` gives the signal's variables of some names."""

    def __init__(
        self,
        variables: Variables,
        name: str,
        array: Array,
        nearest: Callable[[tuple[str, ...]], list[str]],
    ) -> None:
        self._variables, self._nearest = variables, nearest
        lengths = [self._lengths(axis) for axis in range(3)]
        orders = [
            order
            for order in permutations(range(3))
            if array.ndim == 3
            and all(
                not known or array.shape[axis] in known
                for axis, known in zip(order, lengths, strict=True)
            )
        ]
        time_axis = variables.options.time_axis
        if len(orders) > 1 and any(lengths[:2]):  # as in a matrix, time is the longer axis
            longest = max(array.shape[order[2]] for order in orders)
            orders = [
                order
                for order in orders
                if (
                    order[2] == time_axis % 3
                    if time_axis is not None
                    else array.shape[order[2]] == longest
                )
            ]
        if len(orders) != 1:
            raise ValueError(
                f"{name!r} has the shape {array.shape}, not [channels, samples]; if it holds "
                "epochs, save the channels' names or their number `nbchan` beside it, to tell its "
                "axes apart"
            )
        array = array.transpose(orders[0])
        _, self._count, self._points = array.shape
        self.rows = list(array.reshape(len(array), self._count * self._points))

    def describe(self, source: Source) -> None:
        """Add an event for each epoch, and their labels if they have any."""
        variables, count, points = self._variables, self._count, self._points
        texts = [f"epoch {i + 1}" for i in range(count)]
        for name in self._nearest(_LABELS):
            if (
                variables.outlines[name].size == count
                and variables.outlines[name].dtype.kind in "biufUS"
            ):
                variables.used.add(name)
                labels = as_text(variables[name], variables.options).ravel()
                labels = np.char.rstrip(labels) if labels.dtype.kind == "U" else labels
                source.labels, texts = np.repeat(labels, points), list(map(text_of, labels))
                break
        fs = source.columns[0].fs or variables.options.fs
        # EEGLAB's `xmin` is the time of an epoch's first sample, from its trigger.
        before = next((-(variables.number(name) or 0.0) for name in self._nearest(("xmin",))), 0.0)
        trigger = round(before * fs) if fs and 0 < before * fs < points else 0
        source.marks += [(i * points + trigger, text) for i, text in enumerate(texts)]
        if count > 1 and fs:
            source.notes.append(pauses([i * points / fs for i in range(1, count)], "epochs"))

    def _lengths(self, axis: int) -> set[float | None]:
        variables = self._variables
        counts = {variables.number(name) for name in self._nearest(_COUNTS[axis])} - {None}
        lists = (variables.outlines[name] for name in self._nearest(_LISTS[axis]))
        return counts or {outline.size for outline in lists if outline.size in outline.shape}
