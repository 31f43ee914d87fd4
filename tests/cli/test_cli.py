"""The command, run on files that the tests write."""

import csv
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import myokern as mk
from myokern.cli import main

DATA = mk.datasets.simulate(classes=3, channels=3, repetitions=4, duration=1.2, dtype=np.int16)
CLASSES = np.array(["rest", "grip", "pinch"])
NAMES = ["Flexor", "=Extensor()", "Brachio, left"]
PATTERN = ["--pattern", "{label}_{rep}"]
QUICK = ["--recipe", "hudgins-lda"]


def write_csv(path, x, names=NAMES, unit="uV", fs=1000, **extra):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *(f"{name} ({unit})" for name in names), *extra])
        writer.writerows(zip(np.arange(x.shape[1]) / fs, *x, *extra.values(), strict=True))


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder with `session.npz`, and `trials/` with one CSV a trial."""
    monkeypatch.chdir(tmp_path)
    np.savez("session.npz", emg=DATA.data, fs=1000, label=DATA.labels, repetition=DATA.repetitions)
    (tmp_path / "trials").mkdir()
    for x, label, rep in zip(
        *mk.preprocess.cut(DATA.data, DATA.labels, DATA.repetitions), strict=True
    ):
        write_csv(f"trials/{CLASSES[label]}_{rep}.csv", x)

    def run(*argv, fails=None):
        status = main([str(arg) for arg in argv])
        out, err = capsys.readouterr()
        if fails is None:
            assert status == 0, err
        else:
            assert (status > 0, out, err.count("\n")) == (True, "", 1), err
            assert err.startswith("myokern: error: ")
            assert fails in err
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if "--json" in argv else None)

    return run


def test_wildcards_are_expanded_where_no_shell_does_it(run):
    found = run("info", "tri?ls/grip_*.csv", "--json").json
    assert [file["file"][-10:] for file in found] == [f"grip_{rep}.csv" for rep in range(4)]
    run("info", "trials/*.edf", fails="no file matches")


def test_info_shows_events(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,a\n0,5\n0.01,3\n# go\n0.02,4\n")
    assert "Events: go at 0.02 s" in run("info", "a.csv").out
    events = run("info", "a.csv", "--json").json[0]["events"]
    assert events == [{"time": 0.02, "text": "go", "duration": 0}]


def test_from_files_through_train_predict_compress_and_decompress(run):
    training = [f"trials/{name}_{rep}.csv" for name in CLASSES for rep in range(3)]
    assert run("train", *training, *PATTERN, "-o", "hand.model", "--json").json[
        "classes"
    ] == sorted(CLASSES)
    unseen = [f"trials/{name}_3.csv" for name in CLASSES]
    before = run("predict", "hand.model", *unseen, *PATTERN, "--json").json
    assert [result["label"] for result in before] == CLASSES.tolist()
    assert min(result["accuracy"] for result in before) > 0.7

    run("compress", "trials", "-o", "archive")
    run("decompress", "archive", "-o", "again", "--format", "csv")
    for folder, suffix in (("archive", "myo"), ("again", "csv")):
        after = run(
            "predict", "hand.model", *(f"{folder}/{n}_3.{suffix}" for n in CLASSES), "--json"
        ).json
        assert [result["labels"] for result in after] == [result["labels"] for result in before]


@pytest.mark.parametrize("suffix", ["npz", "csv", "mat"])
def test_lossless_keeps_samples_rate_names_and_units(run, suffix):
    x = DATA.data[:, :900] * 0.1
    write_csv("a.csv", x, fs=1925.9259, unit="µV")
    assert run("compress", "a.csv").err == ""
    run("decompress", "a.myo", "-o", f"b.{suffix}")
    rec = mk.read(f"b.{suffix}")
    np.testing.assert_array_equal(rec.data, x)
    assert (rec.fs, rec.channels, rec.units) == (1925.9259, NAMES, ["µV"] * 3)
    if suffix == "csv":
        assert "'=Extensor() (µV)" in read_csv("b.csv")[0]


def test_compress_says_what_it_drops_and_what_it_costs(run):
    result = run("compress", "session.npz", "--channels", "0,ch3", "--prd", "5", "--json")
    assert "not kept in session.myo: ch2" in result.err
    prd = mk.metrics.prd(DATA.data[::2], mk.read("session.myo").data)
    assert 3 < result.json[0]["prd"] == prd <= 5


def test_a_damaged_archive_can_be_recovered(run, tmp_path):
    stream = bytearray(mk.codec.encode(DATA.data, fs=1000, block_length=2048))
    stream[len(stream) // 2] ^= 1
    (tmp_path / "x.myo").write_bytes(stream)
    run("decompress", "x.myo", fails="--recover")
    ((start, stop),) = run("decompress", "x.myo", "--recover", "--json").json[0]["gaps"]
    expected = DATA.data.copy()
    expected[:, start:stop] = 0
    np.testing.assert_array_equal(mk.read("x.npz").data, expected)


def test_nothing_is_overwritten_unasked(run, tmp_path):
    for command, name in (("features", "f.csv"), ("compress", "c.myo"), ("train", "m.model")):
        (tmp_path / name).write_text("mine")
        run(command, "session.npz", "-o", name, fails="--force")
        assert (tmp_path / name).read_text() == "mine"
        run(command, "session.npz", "-o", name, "--force")
        assert (tmp_path / name).stat().st_size > 100
    run("features", "session.npz", "-o", "session.npz", "--force", fails="is an input")
    write_csv("session.csv", DATA.data[:, :50])
    run("compress", "session.npz", "session.csv", fails="both be named session.myo")


@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_write_that_stops_leaves_the_old_file(run, tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    (tmp_path / "f.csv").write_text("mine")
    monkeypatch.setattr("os.fsync", fail)
    run("features", "session.npz", "-o", "f.csv", "--force", fails="")
    assert (tmp_path / "f.csv").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.csv", "session.npz", "trials"]


def test_info(run):
    (facts,) = run("info", "session.npz", "--json").json
    assert (facts["fs"], facts["samples"], facts["labels"]) == (1000, DATA.data.shape[1], [0, 1, 2])
    assert facts["max"] == DATA.data.max(1).tolist()
    np.savez("odd.npz", emg=DATA.data[:1], channels=["[red]\x1b[2J"])
    out = run("info", "odd.npz").out
    assert "unknown rate" in out
    assert "[red]" in out
    assert "\x1b" not in out


def test_features(run):
    options = ["--features", "MAV,BP(low=20,high=60)", "--size", "200ms", "--hop", "50"]
    run("features", "trials/grip_0.csv", "trials/rest_1.csv", *PATTERN, *options, "-o", "f.csv")
    rows = read_csv("f.csv")
    x = mk.read("trials/rest_1.csv").data
    expected = mk.features.extract(mk.windows(x, 200, 50), ["MAV", "BP(low=20,high=60)"], fs=1000)
    mine = [list(row.values()) for row in rows if row["label"] == "rest"]
    np.testing.assert_array_equal(np.array([row[3:] for row in mine], float), expected)
    assert (mine[1][:2], list(rows[0])[3]) == (
        [str(Path("trials/rest_1.csv")), "0.05"],
        "MAV:Flexor",
    )
    assert (
        run("features", "trials/rest_1.csv", *options, "--json").json["values"] == expected.tolist()
    )
    assert (
        run("features", "trials/rest_1.csv", *options, "-o", "-").out.count("\n")
        == len(expected) + 1
    )


def test_evaluate_agrees_with_the_library_whatever_holds_the_labels(run):
    expected = mk.evaluate.holdout(mk.recipes.hudgins_lda(1000), *DATA.windows(256, 128)).accuracy
    write_csv("all.csv", DATA.data, pose=CLASSES[DATA.labels])
    for source in (
        ["session.npz"],
        ["all.csv", "--labels", "pose"],
        ["trials", *PATTERN],
        ["trials", "--pattern", r"([a-z]+)_\d"],
    ):
        assert run("evaluate", *source, *QUICK, "--json").json["accuracy"] == expected
    result = run(
        "evaluate", "session.npz", *QUICK, "--ignore", "0", "--protocol", "leave-one-out", "--json"
    )
    assert result.json["classes"] == [1, 2]
    assert np.sum(result.json["confusion"]) == len(DATA.windows(256, 128, ignore=0)[0])


def test_labels_from_folder_names(run, tmp_path):
    for path in list((tmp_path / "trials").iterdir()):
        label, rep = path.stem.split("_")
        (tmp_path / "trials" / label).mkdir(exist_ok=True)
        path.rename(tmp_path / "trials" / label / f"take{rep}.csv")
    result = run("evaluate", "trials", "--pattern", "{label}/*.csv", *QUICK, "--json").json
    assert result["classes"] == sorted(CLASSES)


def test_predict_holds_a_file_to_the_models_montage(run):
    run("train", "trials", *PATTERN, *QUICK, "-o", "m")
    x = DATA.data[:, :3000]
    write_csv("plain.csv", x)
    write_csv("reordered.csv", x[::-1], NAMES[::-1])
    plain, reordered = run("predict", "m", "plain.csv", "reordered.csv", "--json").json
    assert (
        plain["labels"]
        == reordered["labels"]
        == mk.load("m").predict(mk.windows(x, 256, 128)).tolist()
    )
    write_csv("other.csv", x, fs=2000)
    run("predict", "m", "other.csv", fails="2000 Hz, but m is for 1000 Hz")
    write_csv("other.csv", x / 1000, unit="mV")
    assert run("predict", "m", "other.csv", "--json").json[0]["labels"] == plain["labels"]
    run("predict", "m", "plain.csv", "--channels", "0", fails="has 1 channels, but m has 3")

    holed = x.astype(float)
    holed[0, 10] = np.nan
    write_csv("holed.csv", holed)
    assert "1 windows with NaN" in run("predict", "m", "holed.csv", "-o", "p.csv").err
    assert [row["label"] for row in read_csv("p.csv")] == plain["labels"][1:]


def test_a_model_saved_from_python(run):
    model = mk.recipes.hudgins_lda(1000).fit(*DATA.windows(200, 100)[:2])
    mk.save(model, "m")
    (result,) = run("predict", "m", "session.npz", "--json").json
    assert result["labels"] == model.predict(mk.windows(DATA.data, 200, 100)).tolist()


def test_screen(run, rng):
    burst = np.hanning(2000)
    for i in range(12):
        np.savez(f"h{i}.npz", emg=rng.normal(size=(2, 2000)) * burst, fs=1000)
    np.savez("odd.npz", emg=rng.normal(size=(2, 2000)) * burst**40, fs=1000)
    baseline = [f"h{i}.npz" for i in range(11)]
    result = run("screen", "h11.npz", "odd.npz", "--baseline", *baseline, "--json").json
    model = mk.recipes.screening(1000).fit([mk.read(name) for name in baseline])
    expected = model.predict([mk.read("h11.npz"), mk.read("odd.npz")])
    assert [r["flagged"] for r in result["results"]] == (expected < 0).tolist()
    assert result["results"][1]["flagged"]


def test_bench_codecs(run, tmp_path):
    out = run(
        "bench-codecs", "session.npz", "--codecs", "myokern,spiht", "--rates", "4,2", "-o", "r.json"
    ).out
    assert "Recognition accuracy" in out
    points = json.loads((tmp_path / "r.json").read_text())["points"]
    assert [point["rate"] for point in points] == [None, 4, 2, 4, 2]
    assert points[0]["bits_per_sample"] == 8 * len(mk.codec.encode(DATA.data)) / DATA.data.size


def test_demo(run):
    out = run("demo").out
    assert all(word in out for word in ("Simulated", "Accuracy", "PRD", "CF", mk.isa(), "SciPy"))
    result = run("demo", "session.npz", "--json").json
    expected = mk.evaluate.holdout(mk.recipes.hos_knn(1000), *DATA.windows(256, 128)).accuracy
    assert (result["simulated"], result["accuracy"]["hos_knn"]) == (False, expected)
    assert result["lossless"]["prd"] == 0 < result["lossy"]["prd"]


def test_plots(run, tmp_path):
    pytest.importorskip("matplotlib")
    run("train", "session.npz", *QUICK, "-o", "m")
    commands = [
        ["info", "session.npz"],
        ["features", "session.npz", "--features", "MAV"],
        ["predict", "m", "session.npz"],
        ["evaluate", "session.npz", *QUICK],
        ["screen", "trials/grip_0.csv", "--baseline", *(f"trials/rest_{i}.csv" for i in range(4))],
        ["compress", "session.npz", "--prd", "9"],
        ["decompress", "session.myo", "-o", "out.npz"],
        ["bench-codecs", "trials/grip_0.csv", "--codecs", "spiht", "--rates", "2,3"],
    ]
    for command in commands:
        run(*command, "--plot", f"{command[0]}.svg")
        assert "<path" in (tmp_path / f"{command[0]}.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ([], "COMMAND"),
        (["info", "missing.csv"], "missing.csv: No such file"),
        (["info", "session.npz", "--fs", "-1"], "positive"),
        (["info", "session.npz", "--plot", "x.doc"], ""),
        (["features", "bare.npy"], "pass --fs"),
        (["features", "session.npz", "--features", "MAVV"], "MAV"),
        (["features", "session.npz", "-o", "nowhere/f.csv"], "no folder nowhere"),
        (["evaluate", "trials"], "--pattern"),
        (["evaluate", "trials", "--pattern", "{label}-x"], "does not match"),
        (["evaluate", "trials", "--pattern", "("], "not a regular expression"),
        (["evaluate", "trials/rest_0.csv", "trials/grip_0.csv", *PATTERN], "two repetitions"),
        (["train", "trials/rest_0.csv", *PATTERN, "-o", "m"], "every window has the label rest"),
        (["predict", "session.npz", "session.npz"], "session.npz"),
        (["compress", "session.npz", "--bits-per-sample", "0.0001"], "session.npz"),
        (["compress", "session.npz", "--prd", "1", "--max-error", "1"], "not allowed"),
        (["decompress", "bare.npy"], "bare.npy"),
        (["bench-codecs", "session.npz", "--codecs", "mp3"], "no codec 'mp3'"),
    ],
)
def test_errors_are_one_line(run, argv, message):
    np.save("bare.npy", DATA.data)
    run(*argv, fails=message)


def test_as_a_process_in_an_ascii_terminal(run, monkeypatch):
    np.savez("x.npz", emg=DATA.data[:1], channels=["Tríceps"])
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "myokern", "info"]
    assert (
        rb"Tr\xedceps"
        in subprocess.run([*command, "x.npz"], capture_output=True, check=True).stdout
    )
    assert subprocess.run([*command, "none"], capture_output=True).returncode == 1
