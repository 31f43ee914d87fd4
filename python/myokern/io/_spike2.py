"""What Spike2's own files and its MAT export have in common."""

from collections import defaultdict

from .._base.errors import listing
from ._source import Column, Source


def marker_text(title: str, code: int | None) -> str:
    """The channel's title, with the marker's code: the key, if the channel is the keyboard."""
    if code is None:
        return title
    typed = title.lower() == "keyboard" and chr(code).isascii() and chr(code).isalnum()
    return f"{title} {chr(code) if typed else code}".strip()


def line_up(source: Source, starts: dict[Column, float]) -> None:
    """Channels are sampled in turn, so some of one rate may have a last sample more."""
    groups: dict[float | None, list[Column]] = defaultdict(list)
    for column in starts:
        groups[column.fs].append(column)
    for fs, columns in groups.items():
        first, length = min(map(starts.__getitem__, columns)), min(c.values.size for c in columns)
        longer = [column for column in columns if column.values.size == length + 1]
        named = listing(column.name for column in longer)
        for column in longer:
            column.values = column.values[:length]
            column.unasked.append(f"left out, since others lack it: the last sample of {named}")
        source.set_aside += len(longer)
        for column in columns:
            if (late := starts[column] - first) * (fs or 0.0) >= 1:
                column.notes.append(
                    f"{column.name!r} starts {late:g} s after the others, but is not shifted"
                )
