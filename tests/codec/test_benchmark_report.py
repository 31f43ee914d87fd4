"""The benchmark's comparisons, and its reports on disk."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from myokern.codec import benchmark
from myokern.codec.benchmark import Report, Skipped, bd_rate
from support import ROOT

X = mk.datasets.simulate(classes=2, channels=2, repetitions=1, duration=1, dtype=np.int16).data
REAL = benchmark.run({"a": X}, benchmark.ours()[:2], rates=[4, 2, 0.001], repeats=2)


def curve(codec, rates, *, saving=0.0, recording="a", allowed=None, peer=False):
    """A PRD that halves with each bit, for a share fewer bits than the reference takes."""
    about = {"codec": codec, "recording": recording, "checksum": recording, "peer": peer}
    return [
        replace(REAL.points[1], rate=most, bits_per_sample=bits, prd=prd, **about)
        for bits, most in zip(rates, allowed or rates, strict=True)
        for prd in [50 * 2 ** (-bits / (1 - saving))]
    ]


@given(st.integers(0, 2**32), st.integers(2, 7), st.integers(2, 7))
def test_bd_rate_is_that_of_the_bjontegaard_package(seed, first, second):
    bjontegaard = pytest.importorskip("bjontegaard")
    rng = np.random.default_rng(seed)
    curves = [
        (rng.uniform(0.1, 1, n).cumsum(), np.geomspace(30, 2, n) * rng.uniform(0.85, 1.15, n))
        for n in (first, second)
    ]
    decibels = [part for rates, prds in curves for part in (rates, -20 * np.log10(prds))]
    theirs = bjontegaard.bd_rate(*decibels, "pchip", require_matching_points=False, min_overlap=0)
    assert bd_rate(*curves) == pytest.approx(theirs, abs=1e-9)


def test_bd_rate_passes_over_exact_and_beaten_points_and_needs_an_overlap():
    reference = [2, 4], [10, 2]
    assert bd_rate(reference, ([2, 1, 1, 1.5, 6], [2, 10, 12, 11, 0])) == pytest.approx(-50)
    with pytest.raises(ValueError, match="share no range"):
        bd_rate(reference, ([5, 6], [1, 0.5]))
    with pytest.raises(ValueError, match="a curve is"):
        bd_rate(reference, ([0, 6], [1, 0.5]))


def test_the_interval_is_a_bootstrap_over_recordings():
    from scipy.stats import bootstrap

    savings, rates, points = np.linspace(0, 0.3, 12), np.array([2.0, 3, 4]), []
    for name, saving in enumerate(savings):
        points += curve("myokern", [*rates], recording=str(name))
        points += curve("mine", [*rates * (1 - saving)], saving=saving, recording=str(name))
    (row,) = Report(points, []).bd_rates()
    assert row[:4] == ("mine", "myokern", 12, pytest.approx(-15))
    theirs = bootstrap([-100 * savings], np.mean, method="percentile", random_state=1)
    assert (row.low, row.high) == pytest.approx(theirs.confidence_interval, abs=0.4)
    assert "shared range of PRD: far." in Report(points + curve("far", [8, 9]), []).table()
    (alone,) = Report(points[-6:], []).bd_rates("mine")
    assert (alone.percent, alone.low) == (pytest.approx(100 / 0.7 - 100), None)


def test_a_codec_with_few_settings_is_compared_at_the_rate_that_it_has():
    coarse = {"rates": [2.13, 1.0], "allowed": [3.2, 1.6]}
    report = Report(curve("peer", [3.2, 1.6], peer=True) + curve("coarse", **coarse), [])
    assert [row["ratio"] for row in report.summary()] == [*[pytest.approx(1)] * 3, None]
    assert "11.42 at 2.13" in report.table()
    # Nor does a coarse peer flatter the others.
    report = Report(curve("peer", **coarse, peer=True) + curve("fine", [3.2, 1.6]), [])
    assert [row["ratio"] for row in report.summary()[2:]] == [None, pytest.approx(1)]


def test_a_report_comes_back_from_its_file(tmp_path):
    REAL.save(tmp_path / "r.json")
    assert Report.load(tmp_path / "r.json") == REAL
    assert (len(REAL.skipped), REAL.points[0].psnr) == (1, np.inf)
    point = REAL.points[1]
    assert point.decode_speed == X.size / 1e6 / min(point.decode_seconds)


def test_a_report_of_1_1_0_loads_and_merges():
    old = Report.load(ROOT / "tests/codec/frozen/report-1.1.0.json")
    assert [(p.codec, p.rate) for p in old.points] == [("fast", None), ("fast", 4)]
    assert len(REAL.merge(old).points) == 5


def test_csv_and_the_frame_have_every_point(tmp_path):
    pandas = pytest.importorskip("pandas")
    REAL.save(tmp_path / "r.CSV")
    read, frame = pandas.read_csv(tmp_path / "r.CSV"), REAL.to_frame()
    assert list(frame.prd) == [point.prd for point in REAL.points]
    np.testing.assert_allclose(read.prd[:3], frame.prd)
    assert "cannot be met" in read.reason[3]
    with pytest.raises(ValueError, match="not a benchmark's report in JSON"):
        Report.load(tmp_path / "r.CSV")


def test_merging_loses_and_confuses_nothing():
    ours = Report(curve("ours", [2]), [Skipped("ours", "a", 3, "not yet")])
    moved = [replace(point, recording="folder/a") for point in curve("ours", [2, 3])]
    assert ours.merge(Report(moved, [])) == Report(curve("ours", [2, 3]), [])
    with pytest.raises(ValueError, match="disagree about ours on a"):
        ours.merge(Report(curve("ours", [2], saving=0.1), []))
    with pytest.raises(ValueError, match="different recordings named 'a'"):
        ours.merge(REAL)
    with pytest.warns(UserWarning, match="different machines"):
        REAL.merge(Report([], [], runs=[{"system": "another"}]))


JUNK = st.sampled_from([None, True, -1, 0, 1e308, 10**400, "", "x", [], [[]], {}, {"a": 1}])


@given(st.data())
def test_a_damaged_report_is_an_error_or_a_report(tmp_path_factory, data):
    content = json.loads(REAL.to_json())
    for _ in range(3):
        part = data.draw(st.sampled_from([content["points"][i] for i in (0, 1, 2)] * 2 + [content]))
        part[data.draw(st.sampled_from(sorted(part)))] = data.draw(JUNK)
        if part is content:
            break
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(content))
    try:
        report = Report.load(path)
    except ValueError:
        return
    assert len(json.loads(report.to_json())["points"]) == len(content["points"])
    assert all(point.codec in report.table() for point in report.points)
