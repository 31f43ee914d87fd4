"""The parsers of binary files, headers and sidecars on random damage; see test_fuzz.py."""

import os
import random
import re
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest

import myokern as mk
from io_support import brainvision, c3d, xdf

X = np.random.default_rng(9).integers(-2000, 2000, (2, 24)).astype(np.int16)
RECORDING = mk.Recording(
    X,
    1925.926,
    ["Sóleo", "TA"],
    "µV",
    labels=np.repeat(["a", "b"], 12),
    repetitions=np.repeat([1, 2], 12),
    events=[(0.001, "go", 0.002)],
)
BIDS = "sub-1_task-a_"
TEXTS = {
    "w.hea": "w/3 2 500 60\ns 24\n~ 12\ns 24\n",
    "s.hea": "s 2 500 24\na.eeg 16 200(3)/mV 16 0 0 0 0 TA\na.eeg 16x1:0+0 1e2/N 16 0 0 0 0 F\n",
    BIDS + "emg.json": '{"TaskName": "a"}',
    BIDS + "channels.tsv": "name\ttype\tunits\tstatus\nSóleo\tEMG\tuV\tgood\nTA\tMISC\tV\tbad\n",
    BIDS + "events.tsv": "onset\tduration\ttrial_type\n0.001\t0.002\tgo\n",
    BIDS + "physio.json": '{"Columns": ["a", "b"], "SamplingFrequency": 50, "a": {"Units": "V"}}',
    BIDS + "physio.tsv": "1\t2\n4\t3\n",
}
#: The file that is damaged, the one that is read, and its library. A library may fail in any way.
TARGETS = {
    "a.vhdr": ("a.vhdr", None),
    "a.vmrk": ("a.vhdr", None),
    "a.c3d": ("a.c3d", None),
    "a.wav": ("a.wav", None),
    "a.edf": ("a.edf", "edfio"),
    "a.xdf": ("a.xdf", "pyxdf"),
    "w.hea": ("w.hea", "wfdb"),
    "s.hea": ("w.hea", "wfdb"),
    **{
        BIDS + name: (BIDS + "emg.wav", None) for name in ("emg.json", "channels.tsv", "events.tsv")
    },
    BIDS + "physio.json": (BIDS + "physio.tsv", None),
}
TOKENS = [
    *[b"0", b"-1", b"9" * 12, b"1e99", b"1e999", b"1e-99", b"nan", b"null", b"[]", b"{}", b'"'],
    *[b"", b",", b"\t", b"\n", b"=", b" ", b"~", b"/", b".", b"\x14", b"\0\0", b"\xff" * 4],
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    brainvision(folder, X)
    plates = {"FORCE_PLATFORM:CHANNEL": [[2]], "ANALOG:RATE": [200.0]}
    (folder / "a.c3d").write_bytes(c3d(X, plates))
    stream = {"name": "a", "nominal_srate": 100}, np.arange(24) / 100, X
    (folder / "a.xdf").write_bytes(xdf(stream, ({"name": "b"}, [0.1], ["go"])))
    with warnings.catch_warnings(action="ignore"):
        for name in ("a.wav", "a.edf", BIDS + "emg.wav"):
            mk.write(RECORDING, folder / name)
    for name, text in TEXTS.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def damaged(content, rng, *, in_place):
    """Each edit starts at a word, or at a byte that is not padding."""
    spans = [word.span() for word in re.finditer(rb"[\w.+-]+|[^\0 ]", content)]
    for start, end in sorted(rng.sample(spans, rng.randint(1, 3)), reverse=True):
        token = rng.choice(TOKENS) if rng.random() < 0.7 else rng.randbytes(rng.randint(1, 3))
        token = token.ljust(end - start) if in_place else token
        content = content[:start] + token + content[start + len(token) if in_place else end :]
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.15 else content


def assert_read_or_refused(path, library):
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rec = mk.read(path)
    except FileNotFoundError:
        assert path.suffix in (".hea", ".vhdr")
    except ValueError as error:
        # Only a refusal that the reader chose counts, not a fault of its own that it caught.
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        theirs = library and any(library in Path(frame.filename).parts for frame in frames)
        if not (theirs or frames[-1].line.startswith("raise")) or path.name not in str(error):
            raise
    else:
        assert [w.message for w in caught if w.category is not mk.io.ReadWarning] == []
        assert 0 < rec.fs < np.inf
        assert len(rec.data) == len(rec.channels) == len(rec.units) > 0


@pytest.mark.parametrize("name", TARGETS)
def test_a_damaged_file_is_read_or_refused(folder, name):
    target, library = TARGETS[name]
    pytest.importorskip(library or "numpy")
    whole, rng = (folder / name).read_bytes(), random.Random(name)
    in_place = name[-3:] in ("c3d", "wav", "edf", "xdf")
    try:
        for _ in range(int(os.environ.get("MYOKERN_FUZZ_EXAMPLES", "40"))):
            (folder / name).write_bytes(damaged(whole, rng, in_place=in_place))
            assert_read_or_refused(folder / target, library)
    finally:
        (folder / name).write_bytes(whole)
