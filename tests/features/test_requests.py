"""Asking for features by name, and naming their columns."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from features_support import EVERYTHING, emg
from myokern.features import NAMES, SETS, columns, expand, extract, groups
from support import ROOT


def test_spellings():
    assert expand("hudgins") == ["MAV", "ZC", "SSC", "WL"]
    assert len(expand("td-fd-27")) == 27
    assert expand("mav+Ccc, wl") == expand(["MAV", "CCC WL"]) == ["MAV", "CCC", "WL"]
    assert expand("AR(6) ar ( ORDER = 6.0 ) AR(4) AR()") == ["AR(order=6)"] * 2 + ["AR"] * 2
    assert expand("ZC(1e+2) C3(2,1) MAV(log=True)") == [
        "ZC(threshold=100)",
        "C3(1,2)",
        "MAV(log=1)",
    ]
    assert expand("TDAR(order=6, threshold=2)")[1:] == [
        "ZC(threshold=2)", "SSC(threshold=2)", "WL", "AR(order=6)",
    ]  # fmt: skip


@given(st.floats(0, allow_subnormal=False))
def test_the_standard_spelling_keeps_every_digit(threshold):
    (text,) = expand(f"ZC({threshold!r})")
    assert float(text[13:-1] or 0) == threshold
    assert expand(text) == [text]


def test_columns():
    assert columns(["MAV", "WL"], 2) == ["MAV:0", "MAV:1", "WL:0", "WL:1"]
    assert columns("AR", 2)[:3] == ["AR.1:0", "AR.1:1", "AR.2:0"]
    assert columns("CCC", ["a", "b", "c"]) == ["CCC:a-b", "CCC:a-c", "CCC:b-c"]
    assert columns("LOGCOV MNF", np.int64(1)) == ["LOGCOV:0-0", "MNF:0"]
    assert [len(columns("DFTR", 1, fs)) for fs in (200, 500, 1000)] == [1, 3, 6]
    assert [len(columns("WENG", 1, fs)) for fs in (1, 200, 1000, 1024)] == [2, 6, 8, 9]


def test_groups_and_columns_match_the_result():
    w = emg(0, 3, 40)
    result, group = extract(w, EVERYTHING, 500), groups(EVERYTHING, 3, 500)
    names = np.array(columns(EVERYTHING, 3, 500))
    for i, feature in enumerate(expand(EVERYTHING)):
        assert_array_equal(result[group == i], extract(w, feature, 500))
        assert list(names[group == i]) == columns(feature, 3, 500)


def test_names_and_rates_of_other_types():
    w = emg(0, 2, 30)
    expected = extract(w, ["MNF", "WL"], 500)
    for names in (iter(["MNF", "WL"]), np.array(["MNF", "WL"]), {"MNF": 0, "WL": 0}.keys()):
        assert_array_equal(extract(w, names, np.array(500)), expected)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("MVA", "unknown feature 'MVA': the nearest names are MAV"),
        ("hudgens", "nearest names are hudgins"),
        ("CC", "CCC .* or CEP"),
        ([], "no features"),
        (" , ", "no features"),
        ("MNF", "MNF needs the sampling rate: pass fs="),
        ("LOGCOV(20,80)", "needs the sampling rate"),
        ("WENG", "pass fs=, or set its levels="),
        ("AR(6", "closing bracket"),
        ("AR(six)", r"'six' in 'AR\(six\)' is not a number"),
        ("ZC(nan)", "not a number"),
        ("AR(0)", "order is 0: give a whole number from 1 to 64"),
        ("AR(2.5)", "whole number"),
        ("ZC(-1)", "threshold is -1"),
        ("C2(3)", "hos.cumulant"),
        ("AR(lags=2)", "no parameter 'lags': it takes order=, log="),
        ("MAV(1)", "too many arguments"),
        ("AR(2,order=3)", "twice"),
        ("AR(order=2,order=3)", "twice"),
        ("BP(low=2,30)", "without a name first"),
        ("BP(80,20)", "empty band"),
        ("LOGCOV(20,80,diff=1)", "keep one"),
        ("LOGCOV(log=1)", "no parameter 'log'"),
        ("hudgins(order=2)", "no feature in hudgins"),
        ("hudgins(2)", "name the arguments"),
    ],
)
def test_bad_requests(names, message):
    with pytest.raises(ValueError, match=message):
        extract(np.ones((2, 9)), names)


def test_bad_arguments():
    w = np.ones((2, 9))
    for fs in (0, -1, np.nan, np.inf):
        with pytest.raises(ValueError, match="fs must be a positive rate"):
            extract(w, "MAV", fs)
    with pytest.raises(ValueError, match="fs above 184"):
        extract(w, "DFTR", 100)
    with pytest.raises(TypeError, match="fs must be a rate"):
        extract(w, "MAV", "1000")
    for names in (None, 3, [["MAV"]], [("AR", 6)]):
        with pytest.raises(TypeError, match="by strings"):
            extract(w, names)
    with pytest.raises(ValueError, match="at least one channel"):
        columns("MAV", 0)
    with pytest.raises(TypeError, match="number or a list of names"):
        columns("MAV", 2.5)


TOKENS = [
    "AR",
    "BP",
    "C3",
    "TDAR",
    "(",
    ")",
    ",",
    "=",
    " ",
    "order",
    "log",
    "1",
    "1e999",
    "é",
    "\0",
]


@given(st.lists(st.sampled_from(TOKENS), max_size=10).map("".join))
def test_any_text_is_understood_or_refused(text):
    try:
        requests = expand(text)
    except ValueError:
        return
    assert expand(requests) == requests


def test_the_manual_covers_every_name():
    words = set(re.findall(r"[\w-]+", (ROOT / "docs" / "features.md").read_text("utf-8")))
    assert {*NAMES, *SETS} <= words
