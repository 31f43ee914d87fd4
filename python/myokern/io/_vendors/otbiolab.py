"""OT Bioelettronica's OTBiolab MAT: `Data`, and `name[unit]` for each column in `Description`."""

import re

import numpy as np

from .. import _names
from .._arrays import ArrayExport, Variables
from .._source import Column, Kind, Source, held


def _claims(variables: Variables) -> list[str]:
    described = any(name.startswith("Description") for name in variables)
    stated = variables.has_numbers("SamplingFrequency")
    return variables.matching(r"Data(?:\(\d+\))?") if described and stated else []


def _read(variables: Variables, names: list[str]) -> Source:
    rates = variables.numbers("SamplingFrequency").ravel().tolist()
    everything = _claims(variables)
    tables = {name: _rows(variables, name) for name in everything}
    texts = variables.strings("Description", sum(map(len, tables.values())))
    columns = []
    for i, (name, rows) in enumerate(tables.items()):
        own, texts = texts[: len(rows)], texts[len(rows) :]
        if name not in names:
            continue
        if not any(own):
            own = variables.strings(name.replace("Data", "Description"), len(rows))
        if (times := variables.numbers(name.replace("Data", "Time")).ravel()).size:
            columns.append(Column("Time", Kind.CLOCK, held(times), "s"))
        fs = rates[i] if len(rates) == len(tables) else rates[0] if len(rates) == 1 else None
        for j, (text, row) in enumerate(zip(own, rows, strict=True)):
            found = re.fullmatch(r"(.*)\[([^\[\]]*)\]", text)
            title, unit = (found[1], found[2]) if found else (text, "")
            columns.append(_names.channel(title.strip() or f"ch{j + 1}", unit, fs, held(row)))
    return Source(columns)


def _rows(variables: Variables, name: str) -> np.ndarray:
    data = np.atleast_2d(variables[name])
    if data.ndim > 2:
        raise ValueError(f"{name!r} has the shape {data.shape}, not [samples, channels]")
    count = variables["Description"].size if "Description" in variables else 1
    return data if len(data) == count != data.shape[1] else data.T


EXPORTS = [ArrayExport("OTBiolab MAT", _claims, _read)]
