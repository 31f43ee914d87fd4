"""CED Signal's MAT: a struct whose `values` are `[points, chans, frames]`."""

from ..._base.errors import listing
from ..._recording.recording import Event
from .. import _names
from .._arrays import ArrayExport, Variables
from .._blocks import pauses
from .._clock import rate_of
from .._source import Source, held


def _claims(variables: Variables) -> list[str]:
    return [
        name
        for name in variables.matching(r"(?:.*\.)?values")
        if variables.has_numbers(f"{(struct := name.removesuffix('values'))}interval")
        and (
            variables.has_numbers(f"{struct}frames")
            or any(other.startswith(f"{struct}chaninfo") for other in variables)
        )
    ]


def _read(variables: Variables, names: list[str]) -> Source:
    if len(names) > 1:
        raise ValueError(f"the file has several exports ({listing(names, 40)}): pass variable=")
    struct, values = names[0].removesuffix("values"), variables[names[0]]
    if values.ndim > 3:
        raise ValueError(f"{names[0]!r} has the shape {values.shape}, not [points, chans, frames]")
    # MATLAB drops a last axis of length 1, and other writers drop any.
    shape = (*values.shape, 1, 1)[:3]
    stated = tuple(int(variables.number(struct + n) or 0) for n in ("points", "chans", "frames"))
    if [n for n in stated if n != 1] == [n for n in shape if n != 1]:
        shape = stated
    points, count, frames = shape
    rows = values.reshape(shape).transpose(1, 2, 0).reshape(count, -1)

    unit = variables.strings(f"{struct}xunits", 1)[0] or "s"
    interval = variables.number(f"{struct}interval") or 0.0
    fs = rate_of(interval, unit if _names.fold(unit) in _names.SECONDS else "s")
    titles, units = (variables.field(f"{struct}chaninfo", key, count) for key in ("title", "units"))
    described = enumerate(zip(titles, units, rows, strict=True))
    source = Source(
        [_names.channel(name or f"ch{i + 1}", u, fs, held(row)) for i, (name, u, row) in described]
    )
    if frames > 1:
        source.notes.append(pauses([i * points / (fs or 1) for i in range(1, frames)], "frames"))
    # `start` is the time of a frame's first point, from its trigger.
    trigger = -(variables.number(f"{struct}start") or 0.0) / interval if fs else 0.0
    trigger = trigger if 0 < trigger < points else 0.0
    for i, label in enumerate(variables.field(f"{struct}frameinfo", "label", frames)):
        if fs and (label or frames > 1):
            source.events.append(Event((i * points + trigger) / fs, label or f"frame {i + 1}"))
    for table in ("chaninfo", "frameinfo"):  # their other fields, under one name
        rest = {name for name in variables if name.startswith(struct + table)} - variables.used
        variables.used |= rest
        source.extras += [struct + table] if rest else []
    return source


EXPORTS = [ArrayExport("CED Signal MAT", _claims, _read)]
