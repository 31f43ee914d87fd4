"""PLUX's OpenSignals, for biosignalsplux and BITalino. The samples are the converter's counts."""

import json
import re

from .. import _names
from .._arrays import ArrayExport, Variables
from .._source import Column, Kind, Source, cut_short, held
from .._text import Heading, Text, TextExport, find_rows, read_table

_DEVICES = re.compile(r"\W*\{.*sampling rate", re.IGNORECASE)


def _kind(sensor: str, name: str) -> Kind:
    return Kind.EMG if _names.marks_emg(f"{sensor} {name}") else Kind.SIGNAL


def _read_text(text: Text) -> Source:
    """One line of JSON describes each device's columns; the analog ones come last."""
    line = next(line for line in text.ahead() if _DEVICES.match(line.text))
    headings = []
    try:
        devices = json.JSONDecoder().raw_decode(line.text[line.text.index("{") :])[0]
        for key, device in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
            device = {name.lower(): value for name, value in device.items()}
            columns, sensors = device["column"], device.get("sensor") or device["label"]
            prefix = f"{device.get('device name', key)}: " if len(devices) > 1 else ""
            for i, name in enumerate(columns, start=len(sensors) - len(columns)):
                kind = Kind.OTHER if i < 0 else _kind(sensors[i], name)
                fs = float(device["sampling rate"])
                headings.append(Heading(f"{prefix}{name}", kind=kind, fs=fs))
        if not headings:
            raise KeyError("column")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"line {line.number}: the OpenSignals header is damaged ({error!r})"
        ) from None
    text.header(line.number)
    layout = find_rows(text)
    layout.headings = headings
    return read_table(text, layout)


def _claims_arrays(variables: Variables) -> list[str]:
    """A group for each device, with the attribute `sampling rate` and the datasets in `raw`."""
    names = variables.matching(r".+\.raw\.channel_\d+")
    return [name for name in names if f"{name.partition('.raw.')[0]}.sampling rate" in variables]


def _read_arrays(variables: Variables, names: list[str]) -> Source:
    devices = list(dict.fromkeys(name.partition(".raw.")[0] for name in names))
    devices.sort(key=lambda device: variables.number(f"{device}.position") or 0)
    columns = []
    for device in devices:
        stated = f"{device}.sampling rate"
        fs = variables.number(stated) or float(variables.strings(stated, 1)[0] or 0) or None
        promised = int(variables.number(f"{device}.nsamples") or 0)
        shown = variables.strings(f"{device}.device name", 1)[0] or device
        prefix = f"{shown}: " if len(devices) > 1 else ""
        for name in variables.matching(re.escape(device) + r"\.(?:raw\.nSeq|digital\.\w+)"):
            variables.used.add(name)
            load = held(variables[name].ravel())
            columns.append(Column(prefix + name.rpartition(".")[2], Kind.OTHER, load, "", fs))
        for name in (name for name in names if name.startswith(f"{device}.raw.")):
            label, sensor = (
                variables.strings(f"{name}.{key}", 1)[0] for key in ("label", "sensor")
            )
            label, values = label or f"CH{name.rpartition('_')[2]}", variables[name].ravel()
            columns.append(Column(prefix + label, _kind(sensor, label), held(values), "", fs))
            if values.size < promised:
                columns[-1].notes.append(cut_short(promised, values.size))
    return Source(columns)


EXPORTS = [
    TextExport("OpenSignals", lambda head: any(map(_DEVICES.match, head)), _read_text),
    ArrayExport("OpenSignals HDF5", _claims_arrays, _read_arrays),
]
