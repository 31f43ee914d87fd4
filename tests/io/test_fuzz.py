"""The text reader under Hypothesis. MYOKERN_FUZZ_EXAMPLES sets a longer run."""

import os
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myokern as mk
from io_support import LAYOUTS

fuzz = settings(max_examples=int(os.environ.get("MYOKERN_FUZZ_EXAMPLES", "100")))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "fuzz.txt"

    def read(content, **options):
        path.write_bytes(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rec = mk.read(path, **options)
        assert all(w.category is mk.io.ReadWarning for w in caught), caught[0]
        return rec, [str(w.message) for w in caught]

    return read


@st.composite
def tables(draw):
    """A table's values, and its bytes in some mixture of habits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(2, 5)), draw(st.sampled_from([4, 20, 61, 90]))
    x = rng.normal(0, draw(st.sampled_from([1e-6, 1, 3000])), shape)
    delimiter = draw(st.sampled_from([",", ";", "\t", "|", ", ", " "]))
    decimal = draw(st.sampled_from(".,")) if delimiter in ";\t|" else "."
    style = draw(st.sampled_from(["{!r}", "{:.8f}", "{:+.5E}", '"{:.8f}"']))
    cells = [[style.format(v) for v in row] for row in x.T.tolist()]
    x = np.array([[float(cell.strip('"')) for cell in row] for row in cells]).T
    if delimiter != " ":
        for row in draw(st.sets(st.integers(0, shape[1] - 1), max_size=2)):
            column = draw(st.integers(0, shape[0] - 1))
            cells[row][column], x[column, row] = "", np.nan
    names, units = [f"M{i}" for i in range(shape[0])], ["mV"] * shape[0]
    if timed := draw(st.booleans()):
        cells = [[str(i / 500), *row] for i, row in enumerate(cells)]
        names, units = ["time", *names], ["s", *units]
    header = draw(st.sampled_from([[names], [names, units]] + ([] if timed else [[]])))
    end = delimiter * draw(st.integers(0, 2))
    lines = [delimiter.join(row).replace(".", decimal) + end for row in header + cells]
    if header:
        lines[:0] = draw(
            st.lists(st.sampled_from(["Trial 12", "Gain: 500", "# µ", "Date,1.2.2024"]), max_size=3)
        )
    for _ in range(draw(st.integers(0, 2))):
        lines.insert(draw(st.integers(0, len(lines))), "")
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
    return x, text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@fuzz
@given(table=tables())
def test_any_mixture_of_habits_reads_back(read, table):
    x, content = table
    rec, messages = read(content, fs=500)
    np.testing.assert_array_equal(rec.data, x)
    assert any("empty" in message for message in messages) == np.isnan(x).any()


def assert_read_or_refused(read, content):
    """Only a refusal that the reader chose counts, not a fault of its own that it caught."""
    for fs in (None, 500):
        try:
            rec, _ = read(content, fs=fs)
        except ValueError as error:
            if "damaged, or not text" in str(error) or "a fault in myokern" in str(error):
                raise
        else:
            assert 0 < rec.fs < np.inf
            assert rec.data.size
            assert len(rec.data) == len(rec.channels) == len(rec.units)


TOKENS = st.sampled_from(
    [
        *[
            *',,,;\t| \n\n\n\r"#%:\0',
            "1",
            "0",
            "-2.5",
            "0,5",
            "1e999",
            "1e-320",
            "nan",
            "n/a",
            "²",
            "٣",
            "a",
        ],
        *[
            "time",
            "X[s]",
            "EMG",
            "label",
            "mV",
            "ms",
            "0 Hz",
            "2000 Hz",
            "0.5 s",
            "12:00:01.5",
            "fs=",
            "sep=",
        ],
        *[
            "Devices\n",
            "Frame,Sub Frame",
            "%OpenBCI\n",
            "Trigno Discover\n",
            "Channel 1: 'a', 2 values",
            "Events\n",
            "Subject,Context,Name,Time\n",
            "ChannelTitle=\t",
            "Interval=\t1 ms\n",
            "#* go",
            "1 msec/sample\n1 channels\n",
            "sec,CH1\n",
            "BTS ASCII format\n",
            "Timestamp_CAL,EMG_CH1_CAL\n",
            "Label: a Sampling frequency: 1e3",
        ],
        *['# {"a": {"sampling rate": 1, "column": ["n", "b"], "sensor": ["EMG"]}}\n', "1,2\n" * 70],
    ]
)


@fuzz
@given(content=st.binary(max_size=200) | st.lists(TOKENS, max_size=40).map("".join).map(str.encode))
def test_any_bytes_are_read_or_refused(read, content):
    assert_read_or_refused(read, content)


@fuzz
@given(
    table=tables(),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), TOKENS), max_size=4),
)
def test_a_damaged_table_is_read_or_refused(read, table, edits):
    content = table[1]
    for where, length, token in edits:
        at = int(where * len(content))
        content = content[:at] + token.encode() + content[at + length :]
    assert_read_or_refused(read, content)


@fuzz
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), TOKENS | st.just("")), min_size=1, max_size=3
    ),
    kept=st.just(1) | st.floats(0, 1),
)
def test_a_damaged_export_is_read_or_refused(read, layout, edits, kept):
    content = LAYOUTS[layout](np.linspace(-1, 1, 16).reshape(2, 8) ** 3, 1)
    for where, length, token in edits:
        at = int(where * len(content))
        content = content[:at] + token + content[at + length :]
    assert_read_or_refused(read, content[: int(kept * len(content))].encode())
