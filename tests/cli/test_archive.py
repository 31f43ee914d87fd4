"""`compress`, `decompress` and `convert`: whole recordings, folders, and files of any length."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import myokern as mk
from myokern.cli import main
from myokern.io import Event, _lazy, _scan
from myokern.io._write import arrays

X = np.random.default_rng(1).normal(0, 200, (3, 9000)).astype(np.int16)
RECORDING = mk.Recording(
    X,
    1000,
    ["TA", "SOL", "GM"],
    "uV",
    labels=np.repeat(["rest", "walk", "rest"], 3000),
    repetitions=np.repeat([1, 1, 2], 3000),
    events=[Event(0.5, "start"), Event(8.0, "turn", 0.5)],
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*argv, status=0):
        found = main([*map(str, argv)])
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err, json="--json" in argv and json.loads(out))

    return run


@pytest.fixture
def streamed(monkeypatch):
    """Every .myo counts as long."""
    monkeypatch.setattr(_scan, "_WHOLE_BYTES", 0)
    monkeypatch.setattr(_scan, "_FED_BYTES", 5000)
    for module in (_scan, _lazy, arrays):
        monkeypatch.setattr(module, "PIECE_VALUES", 5000)


def assert_whole(path, rec=RECORDING):
    back = mk.read(path)
    assert (back.fs, back.channels, back.units) == (rec.fs, rec.channels, rec.units)
    assert back.events == rec.events
    for key in ("data", "labels", "repetitions"):
        np.testing.assert_array_equal(getattr(back, key), getattr(rec, key))


@pytest.mark.parametrize("format", ["npz", "csv", "mat", "edf", "bdf", "wav"])
@pytest.mark.parametrize("long", [False, True])
def test_an_archive_holds_the_whole_recording(run, request, format, long):
    pytest.importorskip("edfio" if "df" in format else "numpy")
    if long:
        request.getfixturevalue("streamed")
    mk.write(RECORDING, "a.npz")
    assert run("compress", "a.npz").err == ""
    assert run("decompress", "a.myo", "-o", f"b.{format}").err == ""
    assert_whole(f"b.{format}")


def test_events_are_kept_beside_many_other_channels(run):
    others = {f"force{i}": X[0] for i in range(20)}
    np.savez("a.npz", emg=X, fs=1000, event=["go"], event_onset=[0.5], event_duration=[0], **others)
    assert len(run("compress", "a.npz", "--json").json[0]["not_kept"]) == 20
    assert mk.read("a.myo").events == (Event(0.5, "go"),)


def test_convert(run):
    pytest.importorskip("edfio")
    Path("in/deep").mkdir(parents=True)
    mk.write(RECORDING, "in/a.mat")
    mk.write(replace(RECORDING, data=X / 7), "in/deep/b.csv")
    result = run("convert", "in", "--format", "bdf", "-o", "out", "--json")
    assert_whole("out/a.bdf")
    error = np.abs(mk.read("out/deep/b.bdf").data - X / 7).max(1)
    assert result.json[1]["max_error"] == pytest.approx(error, rel=1e-4)
    assert "b.bdf: the samples are rounded to 24 bits" in result.err
    assert (
        "not kept in c.wav: SOL"
        in run("convert", "in/a.mat", "-o", "c.wav", "--channels", "0,GM").err
    )
    assert_whole("c.wav", RECORDING.pick("TA", "GM"))
    assert "pass --format" in run("convert", "in", status=1).err
    assert "use myokern convert" in run("decompress", "in/a.mat", status=1).err


def test_one_bad_file_does_not_stop_a_folder(run):
    Path("in").mkdir()
    for name in "ac":
        mk.write(RECORDING, f"in/{name}.npz")
    Path("in/b.csv").write_text("no numbers")
    result = run("compress", "in", "-o", "out", status=1)
    assert "b.csv: no rows of numbers" in result.err
    assert f"1 of 3 failed: {Path('in/b.csv')}" in result.out
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.myo", "c.myo"]
    assert "error" in run("compress", "in", "--json", status=1).json[1]


def test_a_long_archive_is_compressed_again(run, streamed):
    mk.write(replace(RECORDING, metadata={"subject": 7}), "a.myo")
    run("compress", "a.myo", "-o", "b.myo", "--channels", "GM,0")
    assert_whole("b.myo", RECORDING.pick("GM", "TA"))
    (result,) = run("compress", "a.myo", "-o", "c.myo", "--prd", "5", "--json").json
    back = mk.read("c.myo")
    assert 3 < result["prd"] == pytest.approx(mk.metrics.prd(X, back.data))
    assert result["bits_per_sample"] == 8 * Path("c.myo").stat().st_size / X.size
    assert back.metadata == {"subject": 7}


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
def test_an_array_keeps_its_shape(run, streamed, suffix):
    from scipy.io import loadmat

    x = X[:2].reshape(2, 3, 3000)
    Path("a.myo").write_bytes(mk.codec.encode(x, block_length=1000))
    run("decompress", "a.myo", "--format", suffix)
    found = (loadmat if suffix == "mat" else np.load)(f"a.{suffix}")
    np.testing.assert_array_equal(found if suffix == "npy" else found["emg"], x, strict=True)


def test_a_cut_archive_needs_recover(run):
    Path("a.myo").write_bytes(mk.codec.encode(RECORDING, block_length=2000)[:-900])
    assert "--recover" in run("decompress", "a.myo", status=1).err
    assert "samples 8000 to 9000 are lost" in run("decompress", "a.myo", "--recover").err
    np.testing.assert_array_equal(mk.read("a.npz").data, X * (np.arange(9000) < 8000))
    with pytest.warns(mk.io.ReadWarning, match="cut short"):
        assert mk.io.scan("a.myo").samples == 8000


def test_an_archive_that_is_still_being_written(run):
    encoder = mk.codec.Encoder(3, np.int16, fs=1000, block_length=1000)
    Path("a.myo").write_bytes(start := encoder.push(X))
    with pytest.warns(mk.io.ReadWarning, match="cut short"):
        scanned = mk.io.scan("a.myo")
    Path("a.myo").write_bytes(start + encoder.push(X))
    np.testing.assert_array_equal(scanned.read().data, X)


def test_pieces_and_levels(run, streamed):
    x = np.where(X[0, 7] == X, np.nan, X + 1e9)
    mk.write(replace(RECORDING, data=x), "a.myo")
    scanned = mk.io.scan("a.myo")
    pieces, levels = list(scanned.pieces()), scanned.levels()
    np.testing.assert_array_equal(np.hstack([piece.data for piece in pieces]), x)
    np.testing.assert_array_equal(np.hstack([piece.labels for piece in pieces]), RECORDING.labels)
    starts = np.cumsum([0] + [piece.duration for piece in pieces])
    times = [e.time + start for p, start in zip(pieces, starts, strict=False) for e in p.events]
    assert (times, len(pieces)) == (pytest.approx([0.5, 8.0]), 6)
    for key, right in (("min", np.nanmin), ("max", np.nanmax), ("sd", np.nanstd)):
        np.testing.assert_allclose(levels[key], right(x, axis=1), rtol=1e-9)
    assert levels["missing"].tolist() == np.isnan(x).sum(1).tolist()
    mk.write(RECORDING.crop(0, 1), "a.myo")
    with pytest.raises(ValueError, match="has changed since it was scanned"):
        scanned.read()


@pytest.mark.parametrize(
    "argv",
    [
        ["compress", "-o", "b.myo", "--effort", "fast"],
        *(["decompress", "--format", format] for format in ("mat", "edf")),
        ["decompress", "--recover"],
        ["info"],
    ],
)
def test_memory_does_not_grow_with_the_length(run, streamed, argv):
    x = np.tile(X * 1.0, 64 if argv[0] == "compress" else 16)  # the encoder's blocks are long
    long = mk.Recording(x, 1000, labels=np.repeat([1, 2], x.shape[1] // 2))
    Path("a.myo").write_bytes(mk.codec.encode(long, effort="fast", block_length=4096))
    mk.write(RECORDING, "warm.mat")  # imports count for nothing
    tracemalloc.start()
    try:
        run(argv[0], "a.myo", *argv[1:])
        assert tracemalloc.get_traced_memory()[1] < long.data.nbytes / 2
    finally:
        tracemalloc.stop()
