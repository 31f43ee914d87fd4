"""Handing a file's arrays to the export that claims them, or else to the general reader."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..._base.errors import listing
from .._source import Source
from . import general
from .choice import doubt_share, find_signal
from .variables import Variables, within


class ArrayExport(NamedTuple):
    """One vendor's layout of a MAT or HDF5 file."""

    name: str
    #: The arrays of samples, if the file has this layout.
    claims: Callable[[Variables], list[str]]
    #: From those arrays, or the ones among them that `variable=` names.
    read: Callable[[Variables, list[str]], Source]


def read_variables(variables: Variables, exports: Iterable[ArrayExport]) -> Source:
    wanted = variables.options.variable
    for export in exports:
        if names := [n for n in export.claims(variables) if wanted is None or within(n, wanted)]:
            source = export.read(variables, names)
            source.format = export.name
            break
    else:
        names = find_signal(variables)
        source = general.read(variables, names)
        source.notes += doubt_share(variables, names, source)
    source.notes += variables.notes
    taken = variables.used.union(names)
    source.extras += [name for name in variables if name not in taken]

    stored = sum(variables.outlines[name].size for name in names)
    given = source.set_aside
    for column in sorted(source.columns, key=lambda column: not column.is_signal):
        given += column.values.size if given < stored else 0  # others need not be read for this
    if given < stored:
        source.notes.append(
            f"{stored - given} of the {stored} values in {listing(map(repr, names))} "
            "belong to no channel, and are left out"
        )
    return source
