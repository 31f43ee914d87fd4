"""The Brain Imaging Data Structure (BIDS): its recordings, and what their sidecars say."""

import csv
import json
import math
import re
from pathlib import Path
from typing import Any

from .._base.errors import listing
from .._recording.recording import Event
from . import _names
from ._source import Kind, Source, decode

#: `sub-01_task-grip_emg.edf`: entities, what the file is, and its extension.
_NAME = re.compile(r"(sub-[A-Za-z0-9+]+(?:_[a-z]+-[A-Za-z0-9+]+)*)_([a-z]+)(\..+)")
_SAMPLED = ("emg", "eeg", "ieeg", "physio")
_TABLES = ("channels", "electrodes", "events", "physioevents", "scans", "sessions")
_ROOT = "dataset_description.json"
#: From `sub-01/ses-1/emg` up to the dataset's own folder.
_DEPTH = 4


def recordings(folder: Path, files: list[Path]) -> list[Path]:
    """Of the files below a folder, all but a BIDS dataset's tables and its other material."""
    roots = [path.parent for path in folder.rglob(_ROOT)]

    def is_recording(file: Path) -> bool:
        found = _NAME.fullmatch(file.name)
        tops = [file.relative_to(root).parts[0] for root in roots if root in file.parents]
        if not tops:  # a part of a dataset, or of none
            return not (found and found[3].startswith(".tsv") and found[2] in _TABLES)
        # A dataset keeps its sources and derivatives in folders of other names.
        return all(top.startswith("sub-") for top in tops) and bool(found and found[2] in _SAMPLED)

    return list(filter(is_recording, files))


def refuse_table(path: Path) -> None:
    """A sidecar's onsets or coordinates must not pass for samples."""
    found = _NAME.fullmatch(path.name)
    listed = found and found[3] == ".tsv" and found[2] in _TABLES
    if listed or (path.name == "participants.tsv" and path.with_name(_ROOT).is_file()):
        raise ValueError(
            f"{path}: this is a table of a BIDS dataset: name a recording, or the folder"
        )


def annotate(source: Source, path: Path) -> None:
    """Add what the sidecars of a file with a BIDS name say."""
    found = _NAME.fullmatch(path.name)
    if not found or found[2] not in _SAMPLED:
        return
    if found[3].endswith(".myo") or (found[2] == "physio") != found[3].endswith(
        (".tsv", ".tsv.gz")
    ):
        return  # a copy in another format has taken in what they say
    entities, path = set(found[1].split("_")), path.absolute()
    settings: dict[str, Any] = {}
    for sidecar in _sidecars(path, entities, f"{found[2]}.json"):
        settings |= _json(sidecar)
    source.metadata = settings | source.metadata
    start = 0.0
    if found[2] == "physio":
        start = _describe_physio(source, settings)
    else:
        for table in _sidecars(path, entities, "channels.tsv")[-1:]:
            _describe_channels(source, table)
    for table in _sidecars(path, entities, "events.tsv")[-1:]:
        _add_events(source, table, start)


def _sidecars(path: Path, entities: set[str], ending: str) -> list[Path]:
    """The files that apply by BIDS's inheritance principle, from the most general on."""
    folders = path.parents[:_DEPTH]
    top = next((i for i, folder in enumerate(folders) if (folder / _ROOT).is_file()), 0)
    found = []
    for folder in reversed(folders[: top + 1]):
        for file in sorted(folder.glob(f"*{ending}"), key=lambda file: len(file.name)):
            *own, last = file.name.split("_")
            if last == ending and set(own) <= entities:
                found.append(file)
    return found


def _json(path: Path) -> dict[str, Any]:
    try:
        settings = json.loads(decode(path.read_bytes()).lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its sidecar {path.name} is not valid JSON ({error})") from None
    if not isinstance(settings, dict):
        raise ValueError(f"its sidecar {path.name} is not a JSON object")
    return settings


def _rows(path: Path, key: str) -> list[dict[str, str]]:
    """A sidecar's rows, without the cells that are `n/a`. It must have the column `key`."""
    lines = decode(path.read_bytes()).lstrip("\ufeff").splitlines()
    try:
        header, *rows = [
            [_names.tidy(c) for c in row] for row in csv.reader(lines, "excel-tab")
        ] or [[]]
    except csv.Error as error:
        raise ValueError(f"its sidecar {path.name} cannot be read ({error})") from None
    if key not in header:
        raise ValueError(f"its sidecar {path.name} has no column {key!r}, between tabs")
    return [
        {name: cell for name, cell in zip(header, row, strict=False) if cell not in ("", "n/a")}
        for row in rows
        if any(row)
    ]


def _describe_channels(source: Source, table: Path) -> None:
    rows = {row.get("name", ""): row for row in _rows(table, "name")}
    unlisted = [c.name for c in source.columns if c.is_signal and c.name not in rows]
    if unlisted:
        source.notes.append(f"{table.name} does not list {listing(unlisted)}")
    for column in source.columns:
        row = rows.get(column.name, {})
        if kind := row.get("type", "").upper():
            column.kind = {"EMG": Kind.EMG, "TRIG": Kind.OTHER}.get(kind, Kind.SIGNAL)
        # The samples are scaled by their own file, so its unit comes first.
        column.unit = column.unit or row.get("units", "")
        if row.get("status", "").lower() == "bad":
            why = f" ({row['status_description']})" if "status_description" in row else ""
            column.notes.append(f"{table.name} marks {column.name!r} as bad{why}")


def _describe_physio(source: Source, settings: dict[str, Any]) -> float:
    """Name the columns of a table that has no header. Returns the time of its first sample."""
    names, rate = settings.get("Columns"), settings.get("SamplingFrequency")
    if not isinstance(names, list):
        return 0.0
    if len(names) != len(source.columns):
        raise ValueError(
            f"its sidecar names {len(names)} columns, but it has {len(source.columns)}"
        )
    for column, name in zip(source.columns, map(str, names), strict=True):
        about = settings.get(name)
        column.name, column.fs = name, _number(rate) or None
        column.unit = str(about.get("Units", "")) if isinstance(about, dict) else ""
        column.kind = _names.kind_of(name, column.unit)
    return _number(settings.get("StartTime")) or 0.0


def _add_events(source: Source, table: Path, start: float) -> None:
    events = []
    for line, row in enumerate(_rows(table, "onset"), start=2):
        if (onset := _number(row.get("onset"))) is None:
            source.notes.append(f"the event in line {line} of {table.name} has no onset")
        else:
            text = row.get("trial_type") or row.get("value") or "event"
            events.append(Event(onset - start, text, _number(row.get("duration")) or 0.0))
    # The sidecar usually repeats the file's own events, to within a sample.
    rate = max((column.fs or 0.0 for column in source.columns), default=0.0) or 1000.0
    listed = {(round(event.time * rate), event.text) for event in events}
    source.events = events + [
        event
        for event in source.events
        if not any((round(event.time * rate) + i, event.text) in listed for i in (-1, 0, 1))
    ]


def _number(value: Any) -> float | None:
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None
