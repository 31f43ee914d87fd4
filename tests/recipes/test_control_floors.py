"""Floors under the tables of bench/studies/commands.py, on public recordings."""

import pytest

from bench.studies import commands


def test_gestures_come_out_clean_and_soon(data):
    result = commands.gestures(data)
    assert result.clean >= 0.88
    assert result.missed <= 0.01
    assert result.delay <= 0.2
    assert result.release <= 0.25
    assert result.switch <= 0.4


# To stay quick, those that need more fits take every other person, with floors to suit.
@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"fault": "flat"}, 0.83),
        ({"fault": "loose"}, 0.83),
        ({"repetitions": 1, "every": 2}, 0.86),
        ({"later": "adapted", "every": 2}, 0.82),
        ({"train": commands.accurate, "steadiness": 1, "every": 2}, 0.86),
    ],
    ids=["flat", "loose", "one repetition", "adapted", "accurate"],
)
def test_clean_gestures(data, options, least):
    assert commands.gestures(data, **options).clean >= least


def test_daily_life(data):
    hits, false = commands.daily_life(data, steadiness=0.5)
    assert hits >= 96
    assert false <= 1.2
