"""The names of channels: the default ones, how they compare, and picking by them."""

import operator
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._base.errors import listing


def numbered(count: int) -> list[str]:
    """Names for channels that have none."""
    return [f"ch{i + 1}" for i in range(count)]


def fold(text: str) -> str:
    """Text as it is compared: no case, width or outer spaces."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def as_texts(values: str | Iterable[Any], name: str = "channels") -> list[str]:
    """A list of plain strings; one string is one name."""
    if not np.iterable(values) or isinstance(values, set | frozenset):
        raise TypeError(f"{name} must be a list of strings, in order, not {values!r}")
    return [values] if isinstance(values, str) else [str(value) for value in values]


def picked(wanted: Iterable[Any], names: Sequence[str]) -> list[int]:
    """The rows that names, wildcards and indices stand for, each once, in the order asked."""
    rows: list[int] = []
    for item in wanted:
        if isinstance(item, str):
            found = [i for i, name in enumerate(names) if name == item] or _matching(item, names)
            if not found:
                raise ValueError(f"no channel matches {item!r}: there are {listing(names)}")
        elif isinstance(item, Iterable):
            found = picked(item, names)
        elif isinstance(item, bool) or not hasattr(item, "__index__"):
            raise TypeError(f"pick channels by name, wildcard or index, not by {item!r}")
        elif not -len(names) <= operator.index(item) < len(names):
            raise ValueError(f"there is no channel {item}: there are {len(names)}, counted from 0")
        else:
            found = [operator.index(item) % len(names)]
        rows += found
    return list(dict.fromkeys(rows))


def _matching(pattern: str, names: Sequence[str]) -> list[int]:
    # Not fnmatch, since brackets are common in names.
    wild = re.escape(fold(pattern)).replace(r"\*", ".*").replace(r"\?", ".")
    return [i for i, name in enumerate(names) if re.fullmatch(wild, fold(name), re.S)]
