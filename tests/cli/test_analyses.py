"""`check`, `screen` and `fatigue`, and the how-to that goes with them."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import myokern as mk
from myokern.cli import main
from support import ROOT

pytest.importorskip("matplotlib").use("agg")

STRIKES = [(time, "Strike") for time in (0.25, 1.25, 2.25, 3.25)]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        code = main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert code == status, err
        return out, err

    return run


def walking(rng, late=0.0, fs=1000):
    """TA works early in each stride, and GM in its middle, or later."""
    phase = (np.arange(round(3.5 * fs)) / fs - 0.25) % 1
    gain = 0.1 + np.exp(-(((phase - [[0.2], [0.5 + late]]) / 0.1) ** 2))
    gain *= np.sqrt(fs / 1000)
    x = gain * mk.preprocess.bandpass(rng.normal(size=gain.shape), fs, 30, 200, order=2)
    return mk.Recording(x, fs, ["TA", "GM"], "mV", events=STRIKES)


def write(recording, path):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(mk.codec.encode(recording))


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def faulty(run, rng):
    x = np.tile(walking(rng).data, 2)
    x[0] += np.sin(2 * np.pi * 60 * np.arange(7000) / 1000)
    x[1] = x[1].clip(-0.5, 0.5)
    write(mk.Recording(x, 1000, ["TA", "GM"]), "a.myo")


def test_check(run, faulty):
    out, _ = run("check a.myo -o a.npz --plot a.png")
    assert "notch it at 60 Hz" in out
    assert np.load("a.npz")["problems"].tolist() == ["mains", "clipped"]
    assert Path("a.png").stat().st_size > 10_000
    out, _ = run("check a.myo --notch 60 --json --strict", status=1)
    assert json.loads(out)[0]["problems"] == [[], ["clipped"]]
    Path("bad.edf").write_bytes(b"not a recording")
    out, err = run("check bad.edf a.myo", status=1)
    assert "bad.edf" in err
    assert "a.myo: Problems in 2 of 2" in out


def test_fatigue_warns_of_what_its_filters_leave(run, faulty):
    out, err = run("fatigue a.myo")
    assert re.findall(r"a.myo: (\w+): (\w+):", err) == [("TA", "mains"), ("GM", "clipped")]
    assert out.count("±") == 9
    _, err = run("fatigue a.myo --notch 60 --band 20,450 --start 1 --stop 6 -o a.npz")
    assert re.findall(r"a.myo: (\w+): (\w+):", err) == [("GM", "clipped")]
    assert np.load("a.npz")["time_s"][[0, -1]].tolist() == [1.25, 5.75]


@pytest.fixture
def people(run, rng):
    for i in range(9):
        write(walking(rng), f"controls/{i}.myo")
    usual = walking(rng, fs=2000).pick("GM", "TA")
    write(replace(usual, data=usual.data * 1000, units=["uV", "uV"]), "new/usual.myo")
    write(walking(rng, late=0.25), "new/late.myo")


def test_screen_by_cycles(run, people):
    out, _ = run("screen new --baseline controls --cycle strike --alpha 0.1 -o report --json")
    late, usual = json.loads(out)["results"]
    assert (late["flagged"], late["p_value"], late["cycles"]) == (True, 0.1, 3)
    assert max(muscle["score"] for muscle in usual["muscles"]) < 5
    assert sorted(path.name for path in Path("report").iterdir()) == [
        "late.csv",
        "late.png",
        "usual.csv",
        "usual.png",
    ]
    assert re.search(r"low at [34]\d-\d+ %, high at 6\d-", rows("report/late.csv")[1]["phases"])

    out, err = run("screen new --baseline controls --cycle Strike -o all.npz")
    assert "9 controls are too few" in err
    assert "no medical diagnosis" in out
    assert np.load("all.npz")["channel"].tolist() == ["TA", "GM"] * 2


def test_screen_as_published(run, people, faulty):
    _, err = run("screen a.myo new/late.myo --baseline controls --stop 3.5 -o a.npz")
    assert "a.myo: TA: mains" in err
    assert np.load("a.npz")["flagged"][0]


def test_screen_says_what_there_is(run, people, rng):
    write(replace(walking(rng), channels=["RF", "VL"]), "other.myo")
    write(replace(walking(rng), events=STRIKES[:2]), "one.myo")
    for line, message in [
        ("new --cycle Off", "0.myo: there is no event 'Off': the events are 'Strike' (4)"),
        ("other.myo --cycle Strike", "it has RF, VL, and the baseline has TA, GM"),
        ("one.myo --cycle Strike", "one.myo: the events at 0.25, 1.25 s give 1 of the 2"),
        ("new --scale shape", "--scale needs --cycle"),
        ("new --cycle Strike -o all.txt", "must end in .csv or .npz"),
    ]:
        assert message in run(f"screen {line} --baseline controls", status=1)[1]


def test_the_how_to_on_a_real_trial(data, run, monkeypatch, rng, capsys):
    """Its controls are the one trial with random gains, and its patient has one muscle late."""
    trial = mk.read(data / "exports/walking.c3d", channels="R_*")

    def read(path, channels):
        x = trial.data * mk.preprocess.lowpass(rng.lognormal(size=trial.data.shape), 1000, 3)
        if path == "patient.c3d":
            calf = trial.channels.index("R_GL")
            x[calf] = np.roll(x[calf], 400)
        return replace(trial, data=x)

    Path("controls").mkdir()
    for i in range(19):
        Path(f"controls/{i}.c3d").touch()
    monkeypatch.setattr(mk, "read", read, raising=False)
    page = (ROOT / "docs/screening.md").read_text("utf-8")
    exec(re.search(r"```py\n(.*?)```", page, re.S)[1], {})
    assert capsys.readouterr().out.startswith("Differs from the norm, p = 0.05\nR_GL: ")
    assert Path("patient.png").exists()
