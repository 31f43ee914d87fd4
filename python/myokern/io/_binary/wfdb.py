"""WFDB records, through the wfdb package.

That drops whatever is not ASCII from a header, loses its place after a unit such as `N.m`, and
takes brackets in a path for a pattern. So it reads a plain copy of the header in a scratch folder.
"""

import os
import re
import shutil
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..._base.extras import require
from .. import _names
from .._source import Options, Source, cut_short, decode, held

#: Bytes a sample, for the formats that are not compressed.
_BYTES = {
    **{8: 1, 80: 1, 16: 2, 61: 2, 160: 2, 24: 3, 32: 4},
    **{212: Fraction(3, 2), 310: Fraction(4, 3), 311: Fraction(4, 3)},
}
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::\d+)?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]*)(\(-?\d+\))?(?:/(.*))?")


def read_wfdb(path: Path, options: Options) -> Source:
    wfdb = require("wfdb", "wfdb", "reading WFDB")
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        stage = _Stage(path.absolute().parent, Path(folder), options)
        record = wfdb.rdrecord(os.path.join(folder, stage.header(path)), smooth_frames=False)
    if not record.n_sig:
        raise ValueError("the record has no signals")
    columns = []
    described = record.sig_name, record.units, record.samps_per_frame, record.e_p_signal
    for i, (key, unit, per_frame, signal) in enumerate(zip(*described, strict=True)):
        name, unit = stage.spelt(key) or f"ch{i + 1}", stage.spelt(unit)
        columns.append(_names.channel(name, unit, float(record.fs * per_frame), held(signal)))
        if key in stage.uncalibrated:
            columns[-1].notes.append(f"{name!r} has no gain, so WFDB's default of 200 is used")
    return Source(columns, stage.notes, ["comments"] if stage.has_comments else [])


class _Stage:
    """A record again, with an alias for every file, description and unit."""

    def __init__(self, home: Path, folder: Path, options: Options) -> None:
        self._home, self._folder, self._options = home, folder, options
        self._aliases: dict[tuple[str, int], str] = {}
        self.notes: list[str] = []
        self.uncalibrated: set[str] = set()
        self.has_comments = False

    def spelt(self, alias: str | None) -> str:
        return next((text for (text, _), known in self._aliases.items() if known == alias), "")

    def header(self, path: Path, *, segment: bool = False) -> str:
        """Copy a header and link its files. Returns the copy's record name."""
        text = decode(path.read_bytes(), self._options.encoding).lstrip("\ufeff")
        lines = [line.strip() for line in re.split(r"[\r\n]+", text) if line.strip()]
        self.has_comments |= any(line.startswith("#") for line in lines)
        record, *rest = [line.split(None, 8) for line in lines if line[0] != "#"] or [[]]
        if len(record) < 2 or not record[1].isdigit():
            raise ValueError(f"{path.name} is not a WFDB header")
        name, segments = self._alias(path.name), record[0].partition("/")[2]
        record[0] = f"{name}/{segments}" if segments else name
        if len(record) > 2:
            record[2] = _plain(record[2].partition("/")[0])
        elif not segment:
            self.notes.append("the header gives no rate, so WFDB's default of 250 Hz is used")
        if segments and segment:
            raise ValueError(f"the segment {path.name} has segments of its own")
        if segments:
            for line in rest:
                if line[0] != "~":
                    line[0] = self.header(self._home / f"{line[0]}.hea", segment=True)
        else:
            if len(rest) < int(record[1]):
                raise ValueError(cut_short(int(record[1]), len(rest), "signals"))
            rest = rest[: int(record[1])]
            if not segment and len(record) > 3:
                record[3] = str(self._whole_frames(int(record[3]), rest))
            seen: Counter[str] = Counter()
            rest = [self._signal(line, seen) for line in rest]
        # Nothing after the length is needed, and an odd time or date there would be refused.
        staged = "".join(" ".join(line) + "\n" for line in [record[:4], *rest])
        (self._folder / f"{name}.hea").write_text(staged, "ascii")
        return name

    def _signal(self, line: list[str], seen: Counter[str]) -> list[str]:
        line = line + ["", "16", "0", "0", "0", "0", "0", "0", ""][len(line) :]
        gain = _GAIN.fullmatch(line[2])
        if not gain:
            raise ValueError(f"the gain {line[2]!r} cannot be read")
        seen[line[8]] += 1
        line[8] = self._alias(line[8], seen[line[8]])
        if not float(_plain(gain[1] or "0")):
            self.uncalibrated.add(line[8])
        line[2] = f"{_plain(gain[1] or '0')}{gain[2] or ''}/{self._alias(gain[3] or 'mV')}"
        if line[0] != "~":
            source, line[0] = self._home / line[0], f"{self._alias(line[0])}.dat"
            source.stat()  # a missing file is reported by its own name
            _link(source, self._folder / line[0])
        return line

    def _whole_frames(self, promised: int, signals: list[list[str]]) -> int:
        """The length that every file of samples reaches."""
        frame: dict[str, Fraction] = {}
        offsets = {}
        for file, spelt, *_ in signals:
            found = _FORMAT.fullmatch(spelt)
            if found and int(found[1]) in _BYTES:
                size = Fraction(_BYTES[int(found[1])] * int(found[2] or 1))  # type: ignore[operator]
                frame[file], offsets[file] = frame.get(file, 0) + size, int(found[3] or 0)
        lengths = [
            ((self._home / file).stat().st_size - offsets[file]) // size
            for file, size in frame.items()
        ]
        present = min(lengths, default=promised)
        if present < 1:
            raise ValueError("the record's file of samples is empty")
        if promised and present < promised:
            self.notes.append(cut_short(promised, present))
        return min(promised or present, present)  # 0 stands for an unknown length

    def _alias(self, text: str, repeat: int = 1) -> str:
        return self._aliases.setdefault((text, repeat), f"a{len(self._aliases)}")


def _plain(number: str) -> str:
    """A number with no exponent and no decimal comma."""
    return np.format_float_positional(float(number.replace(",", ".")), trim="-")


def _link(source: Path, target: Path) -> None:
    if not target.exists():
        with suppress(OSError):  # Windows allows links only to some users
            target.symlink_to(source)
        if not target.exists():
            target.unlink(missing_ok=True)
            shutil.copyfile(source, target)
