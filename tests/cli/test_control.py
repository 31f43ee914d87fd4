"""The commands with the recipes for control."""

import csv
import json

import numpy as np
import pytest
from scipy.io import savemat

import myokern as mk
from myokern.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives the command's JSON, or None if it failed, and what it said on standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main([*line.split(), "--json"])
        out, err = capsys.readouterr()
        return (None if status else json.loads(out)), err

    return run


def write(name, labelled=True, **options):
    person = mk.datasets.simulate(channels=8, duration=1.5, **{"repetitions": 1} | options)
    marks = {"label": person.labels, "repetition": person.repetitions} if labelled else {}
    np.savez(name, emg=person.data, fs=person.fs, **marks)
    return person


def test_a_turned_band_is_adapted_to(run):
    write("first.npz", repetitions=3)
    write("round.npz", sitting=1, turn=3)
    write("bare.npz", labelled=False, sitting=1, turn=3)
    write("test.npz", sitting=2, turn=3)
    run("train first.npz --recipe robust -o old")
    assert run("predict old test.npz")[0][0]["accuracy"] < 0.5
    for source, labelled in [
        ("round.npz", True),
        ("round.npz --unlabelled", False),
        ("bare.npz", False),
    ]:
        result, _ = run(f"adapt old {source} -f -o new")
        assert (result["labelled"], result["adapted"], round(result["turn"])) == (labelled, True, 3)
        assert run("predict new test.npz")[0][0]["accuracy"] > 0.9
    assert mk.model_info("new").metadata["recipe"] == "robust"
    assert run("adapt old round.npz --no-ring -f -o new")[0]["turn"] == 0
    write("more.npz", classes=5)
    assert "never saw the labels [4]" in run("adapt old more.npz -f -o new")[1]
    assert "never overwritten" in run("adapt old round.npz -f -o round.npz")[1]
    run("train first.npz --recipe hudgins_lda -o plain")
    assert "cannot adapt" in run("adapt plain round.npz -f -o new")[1]


def test_bad_channels_are_reported(run):
    write("first.npz", repetitions=3)
    run("train first.npz --recipe robust -o model")
    person = mk.datasets.simulate(channels=8, repetitions=1, sitting=1)
    person.data[2], person.data[:, :512] = np.nan, 0
    np.savez("test.npz", emg=person.data, fs=1000, label=person.labels)
    (result,), err = run("predict model test.npz")
    assert "is bad in 100 %" in err
    assert "3 windows with too few good channels" in err
    assert np.argmax(result["bad_channels"]) == 2
    assert 0.8 < result["accuracy"] < 0.96
    assert result["start_s"][0] == 0.384


def test_a_model_with_filters_keeps_them(run):
    first, later = write("first.npz", repetitions=3), write("round.npz", sitting=1, turn=3)
    sos = mk.preprocess.bandpass_sos(1000, 60, 300)
    mk.save(mk.learn.Filtered(mk.recipes.robust(1000), sos).fit(first), "old")
    assert run("adapt old round.npz -o new")[0]["adapted"]
    assert run("predict new round.npz")[0][0]["labels"] == mk.load("new").predict(later).tolist()


@pytest.mark.parametrize("form", ["csv", "npz"])
def test_forces_are_learnt_and_predicted(run, form, rng):
    t = np.arange(9000) / 200
    forces, repetition = 1.2 + np.sin(t * [[0.5], [0.8]]), t // 15
    emg = forces * rng.normal(size=forces.shape)
    targets = "thumb,finger" if form == "csv" else "force"
    table = np.vstack([t, emg, forces, repetition]).T
    np.savetxt("a.csv", table, "%.6f", ",", header="time,a,b,thumb,finger,rep", comments="")
    np.savez("a.npz", emg=emg, fs=200, force=forces.T, repetition=repetition)
    options = f"a.{form} --recipe proportional --targets {targets}"
    result, err = run(f"evaluate {options}")
    assert result, err
    assert 0.8 < result["r2"] < 0.99
    facts, _ = run(f"train {options} -o model")
    assert (len(facts["channels"]), facts["size"]) == (2, 100)
    (result,), _ = run(f"predict model a.{form} --targets {targets} -o out.csv")
    assert result["r2"] > 0.8
    with open("out.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[2:] == facts["outputs"]
    expected = mk.load("model").predict(mk.windows(emg, 100, 50))
    np.testing.assert_allclose(np.array(rows)[:, 2:].astype(float), expected, atol=1e-4)
    assert "needs --targets" in run(f"evaluate a.{form} --recipe proportional")[1]
    assert "nothing" in run(f"evaluate a.{form} --recipe proportional --targets nothing")[1]


def test_ninapro_rest_is_tested_too(run):
    person = mk.datasets.simulate(channels=10, classes=3, repetitions=4, duration=1, fs=500)
    repetition = np.where(person.labels, person.repetitions + 1, 0)
    arrays = {"emg": abs(person.data.T), "stimulus": person.labels, "repetition": repetition}
    savemat("S1.mat", arrays, oned_as="column")
    result, err = run("evaluate S1.mat --fs 500 --labels stimulus --recipe ninapro-online")
    assert result, err
    assert min(result["per_class"]) > 0.8


def prompted(name, order=slice(None), scale=1, **options):
    person = mk.datasets.simulate(channels=8, classes=3, fs=200, rest=2.0, **options)
    names, units = np.array(person.channels)[order], ["mV" if scale < 1 else "uV"] * 8
    x = person.data[order] * scale
    np.savez(name, emg=x, fs=200, label=person.labels, channels=names, units=units)
    return person


def test_control_is_trained_tested_and_adapted_as_in_the_library(run):
    first = prompted("first.npz", repetitions=4)
    early, late = mk.evaluate.split_prompted(first)
    expected = mk.evaluate.continuous(mk.recipes.control(200).fit(early), late)
    result, err = run("evaluate first.npz --recipe control")
    assert (result["clean"], result["delay"], err) == (expected.clean, expected.delay, "")

    assert run("train first.npz --recipe control -o old")[0]["classes"] == [0, 1, 2, 3]
    later = prompted("round.npz", slice(None, None, -1), 1e-3, repetitions=1, sitting=1, turn=2)
    model = mk.recipes.control(200).fit(first)
    assert run("predict old round.npz")[0][0]["labels"] == model.predict(later).tolist()
    result, _ = run("adapt old round.npz -f -o old")
    assert (result["adapted"], round(result["turn"])) == (True, 2)
    assert (
        run("predict old round.npz")[0][0]["labels"] == model.adapt(later).predict(later).tolist()
    )

    assert run("train first.npz --recipe control --ignore 2 -o two")[0]["classes"] == [0, 1, 3]
    for line, words in [
        ("adapt two round.npz -o new", "never saw the labels 2"),
        ("adapt old round.npz --unlabelled -o new", "not with --unlabelled"),
        ("predict old round.npz --fs 400", "400 Hz, but old is for 200 Hz"),
        ("train first.npz --recipe control --ignore 0 -o new", "name it with --rest"),
        ("train first.npz --recipe control --band 20,90 -o new", "--band is not for control"),
        ("train first.npz --rest 0 -o new", "--rest is for --recipe control"),
    ]:
        assert words in run(line)[1]
