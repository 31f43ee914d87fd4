"""ADInstruments LabChart's MAT.

The standard form has one vector, `data`, and tables of `[channels, blocks]` that index it. The
simple form has `data_block1`, `titles_block1` and so on.
"""

import numpy as np

from ..._recording.recording import Event
from .. import _names
from .._arrays import ArrayExport, Variables
from .._blocks import join
from .._source import Column, Kind, Source, cut_short, held


def _claims(variables: Variables) -> list[str]:
    return ["data"] if variables.has_numbers("data", "datastart", "dataend", "samplerate") else []


def _read(variables: Variables, _: list[str]) -> Source:
    data, titles = variables["data"].ravel(), variables.strings("titles")
    count = len(titles) or len(np.atleast_2d(variables["datastart"]))
    size = variables["datastart"].size

    def table(name: str, default: float) -> list[list[float]]:
        """For each block, a value for each channel."""
        values = variables.numbers(name)
        if values.size <= 1:
            values = np.full(size, values.item() if values.size else default)
        if values.size != size or size % count:
            raise ValueError(f"{name!r} has {values.size} values, for {count} channels")
        return list(values.reshape(count, -1).T.tolist())

    units = variables.strings("unittext")
    tables = [table(name, 0) for name in ("datastart", "dataend", "samplerate")]
    tables += [table("unittextmap", 1 if len(units) == 1 else 0)]
    # Counts of 16 bits have an offset and a scale.
    scaled = data.dtype.kind in "iu" and variables.has_numbers("scaleunits")
    tables += [table("scaleoffset", 0), table("scaleunits", 1)]
    blocks = []
    for block in zip(*tables, strict=True):
        columns = []
        for i, (start, end, fs, unit, offset, scale) in enumerate(zip(*block, strict=True)):
            if not 1 <= start <= end:  # -1: the channel was off
                continue
            values = data[int(start) - 1 : int(end)]
            name = titles[i] if titles and titles[i] else f"ch{i + 1}"
            spelt = units[int(unit) - 1] if 1 <= unit <= len(units) else ""
            load = held((values + np.float64(offset)) * np.float64(scale) if scaled else values)
            columns.append(_names.channel(name, spelt, fs or None, load))
            if end > data.size:
                columns[-1].notes.append(cut_short(int(end - start) + 1, values.size))
        blocks.append(Source(columns))
    _comment(variables, blocks)
    for name in ("blocktimes", "firstsampleoffset", "rangemin", "rangemax"):
        variables.numbers(name)
    source = join(blocks, variables.options.fs)
    off = np.max(tables[0], axis=0) < 1
    source.extras += [title for title, unused in zip(titles, off, strict=False) if unused]
    return source


def _comment(variables: Variables, blocks: list[Source]) -> None:
    """A row of `com` is a channel, a block, a tick, a type and a row of `comtext`."""
    comments, texts = variables.numbers("com"), variables.strings("comtext")
    ticks = variables.numbers("tickrate").ravel().tolist()
    for _, block, tick, _, text in comments.reshape(-1, 5).tolist():
        if not 1 <= block <= len(blocks):
            variables.notes.append(f"a comment on block {block:g}, which is missing, is left out")
            continue
        source = blocks[int(block) - 1]
        rate = ticks[min(int(block), len(ticks)) - 1] if ticks else 0
        rate = rate or max((column.fs or 0 for column in source.columns), default=0)
        words = texts[int(text) - 1] if 1 <= text <= len(texts) else ""
        source.events.append(Event(tick / rate if rate else 0.0, words))


def _claims_simple(variables: Variables) -> list[str]:
    names = variables.matching(r"data_block\d+")
    return [name for name in names if name.replace("data", "titles") in variables]


def _read_simple(variables: Variables, names: list[str]) -> Source:
    blocks = []
    for name in names:
        suffix = name.removeprefix("data")
        titles, rows = variables.strings(f"titles{suffix}"), np.atleast_2d(variables[name])
        if len(rows) != len(titles) or rows.ndim > 2:
            raise ValueError(f"{name!r} has the shape {rows.shape}, for {len(titles)} titles")
        units = variables.strings(f"units{suffix}", len(rows))
        times = variables.numbers(f"ticktimes{suffix}").ravel()
        block = Source([Column("time", Kind.CLOCK, held(times), "s")] if times.size else [])
        for i, (title, unit, row) in enumerate(zip(titles, units, rows, strict=True)):
            block.columns.append(_names.channel(title or f"ch{i + 1}", unit, None, held(row)))
        ticks = variables.numbers(f"comtick{suffix}").ravel().tolist()
        texts = variables.strings(f"comtext{suffix}", len(ticks))
        block.marks = [(int(tick) - 1, text) for tick, text in zip(ticks, texts, strict=True)]
        variables.numbers(f"comchan{suffix}")
        blocks.append(block)
    return join(blocks, variables.options.fs)


EXPORTS = [
    ArrayExport("LabChart MAT", _claims, _read),
    ArrayExport("LabChart MAT", _claims_simple, _read_simple),
]
