"""MegaWin's MAT: `sampfreq`, `sources`, and `[samples, channels]` in each `datablockN.data`."""

import numpy as np

from .. import _names
from .._arrays import ArrayExport, Variables
from .._blocks import join
from .._source import Source, held


def _claims(variables: Variables) -> list[str]:
    blocks = variables.matching(r"datablock\d+(?:\.data)?")
    return blocks if variables.has_numbers("sampfreq") else []


def _read(variables: Variables, names: list[str]) -> Source:
    rates = variables.numbers("sampfreq").ravel().tolist()
    blocks = []
    for name in names:
        data = np.atleast_2d(variables[name])
        if data.ndim > 2:
            raise ValueError(f"{name!r} has the shape {data.shape}, not [samples, channels]")
        rows = data if len(data) == 1 else data.T
        sources, sides = (variables.strings(key, len(rows)) for key in ("sources", "sideinfo"))
        units = variables.strings("units", len(rows))
        if not any(units):
            units = variables.strings("units", 1) * len(rows)
        columns = []
        for i, row in enumerate(rows):
            title = sources[i] or f"ch{i + 1}"
            title = f"{title} {sides[i]}" if sources.count(title) > 1 else title
            fs = rates[i] if len(rates) == len(rows) else rates[0] if len(rates) == 1 else None
            columns.append(_names.channel(title, units[i], fs, held(row)))
        blocks.append(Source(columns))
    return join(blocks, variables.options.fs)


EXPORTS = [ArrayExport("MegaWin MAT", _claims, _read)]
