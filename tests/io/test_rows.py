"""The core's reader of plain rows, against its twin and against Python's `float`."""

import locale
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myokern._core import text as native
from myokern.reference import text as twin

pytestmark = pytest.mark.kernel


def assert_correctly_rounded(numbers):
    expected = np.array([float(number) for number in numbers])
    for mark in ".,":
        data, out = (
            "\n".join([*numbers, ""]).replace(".", mark).encode(),
            np.empty((len(numbers), 1)),
        )
        assert native.read_rows(data, 0, ";", mark, 1, out)[:2] == (len(data), len(numbers))
        np.testing.assert_array_equal(out[:, 0].view(np.uint64), expected.view(np.uint64))


def doubles(rng, count):
    x = rng.integers(0, 2**64, count, np.uint64).view(np.float64)
    return x[np.isfinite(x)].tolist()


def test_numbers_of_any_size_and_length(rng):
    values = doubles(rng, 2000) + rng.normal(0, 100, 2000).tolist()
    styles = ["{!r}", "{:.6f}", "{:.3E}", "{:.18e}", "{:+.25g}"]
    assert_correctly_rounded([style.format(value) for value in values for style in styles])


def test_the_edges():
    assert_correctly_rounded(
        [
            *("0", "-0.0", ".5", "5.", "1e22", "1e23", "9007199254740993", "0e999999999999"),
            *("1.7976931348623158e308", "1.797693134862315808e308", "1e309", "1e-400"),
            *("2.2250738585072011e-308", "4.9e-324", "2.4703282292062327e-324"),
            *("2.4703282292062328e-324", "0." + "0" * 400 + "1e401", "1" + "0" * 400 + "e-400"),
        ]
    )


def test_ties_and_their_neighbours(rng):
    numbers = []
    with localcontext(prec=1000):
        for value in doubles(rng, 300) + rng.normal(0, 1, 100).tolist():
            tie = (Decimal(value) + Decimal(np.nextafter(value, 0))) / 2
            digits, exponent = f"{tie:e}".split("e")
            numbers += [f"{spelt}e{exponent}" for spelt in (digits, digits + "1", digits[:21])]
    assert_correctly_rounded(numbers)


def test_the_locale_is_ignored():
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no German locale")
    try:
        assert_correctly_rounded(["0.1", "1.234567890123456789012e-30"])
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


CELLS = [
    "1",
    "-2.5",
    "0,5",
    "1e3",
    "1e",
    "NaN",
    "",
    "",
    "a",
    "b c",
    " 7 ",
    '"3"',
    '"1,5"',
    '"',
    "#",
]


@settings(max_examples=300)
@given(
    lines=st.lists(st.lists(st.sampled_from(CELLS[:1] * 8 + CELLS), max_size=4), max_size=5),
    delimiter=st.sampled_from(native.DELIMITERS),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    columns=st.text(".,0t", min_size=1, max_size=4),
    least=st.integers(0, 3),
    room=st.integers(0, 5),
)
def test_the_twin_agrees(lines, delimiter, end, columns, least, room):
    data = end.join(delimiter.join(cells) for cells in lines).encode()
    ours, theirs = np.empty((2, room, len(columns)))
    done = native.read_rows(data, 0, delimiter, columns, least, ours)
    assert done == twin.read_rows(data, 0, delimiter, columns, least, theirs)
    np.testing.assert_array_equal(ours[: done[1]].view("u8"), theirs[: done[1]].view("u8"))


@pytest.mark.parametrize(
    ("start", "delimiter", "columns", "message"),
    [
        (9, ",", ".", "beyond"),
        (0, "e", ".", "delimiter"),
        (0, ",", "x", "columns"),
        (0, ",", "..", "out"),
    ],
)
def test_bad_arguments(start, delimiter, columns, message):
    with pytest.raises(ValueError, match=message):
        native.read_rows(b"1\n", start, delimiter, columns, 0, np.empty((1, 1)))
