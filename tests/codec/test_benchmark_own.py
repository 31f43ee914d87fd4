"""A user's own codec in the benchmark: outside programs, failures, and state that is shared."""

import csv
import json
import shlex
import sys
import threading
import zlib

import numpy as np
import pytest

import myokern as mk
from myokern.cli import main
from myokern.codec import benchmark
from myokern.codec.benchmark import Codec, program

X = mk.datasets.simulate(classes=2, channels=2, repetitions=1, duration=1, dtype=np.int16).data
LEFT_BEHIND = {}
# Takes a mode, files, and the low bits to drop. It needs no NumPy, so it starts quickly.
SCRIPT = """
import array, os, sys, time, zlib
mode, source, result, *rest = sys.argv[1:]
data = open(source, "rb").read()
if mode == "picky" and rest == ["1"]:
    sys.exit("two channels, please")
if mode == "hang":
    time.sleep(100)
if mode == "hide":
    open("hidden", "wb").write(data)
    data = b"?"
if mode == "seek":
    data = zlib.compress(open("hidden", "rb").read())
if mode == "drop":
    bits = int(rest[0])
    data = array.array("h", (v >> bits << bits for v in array.array("h", data))).tobytes()
open(result, "wb").write(zlib.decompress(data) if mode in ("d", "seek") else zlib.compress(data))
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my codec.py").write_text(SCRIPT)
    start = [sys.executable, "-IS", "my codec.py"]
    return lambda mode, *rest: [*start, mode, "{input}", "{output}", *rest]


def measure(*codecs, recordings=(X,), rates=(4,)):
    return benchmark.run(list(recordings), codecs, rates=rates, repeats=1)


@pytest.mark.parametrize("format", ["raw", "wav", "npy"])
def test_a_program_gets_each_format_and_all_bytes_count(command, format):
    (point,) = measure(program("z", command("e"), command("d"), format=format)).points
    assert point.prd == 0
    if format == "raw":
        assert point.bits_per_sample == 8 * (7 + len(zlib.compress(X.T.tobytes()))) / X.size


def test_a_program_that_fails_on_one_recording_loses_only_that_point(command):
    codec = program("picky", command("picky", "{channels}"), command("d"))
    report = measure(codec, recordings=[X[:1], X])
    assert [point.recording for point in report.points] == ["1"]
    assert report.skipped[0].reason.endswith("status 1: two channels, please")


def test_so_does_a_function_whatever_it_raises():
    def encode(x):
        return {2: mk.codec.encode}[len(x)](x)

    report = measure(Codec("f", encode, mk.codec.decode, isolate=False), recordings=[X[:1], X])
    assert (len(report.points), report.skipped[0].reason) == (1, "KeyError: 1")


def test_a_program_is_stopped_and_leaves_no_files_for_its_decoder(command):
    hanging = program("hang", command("hang"), command("d"), timeout=0.2)
    hung, cheated = measure(hanging, program("cheat", command("hide"), command("seek"))).skipped
    assert "stopped after 0.2 s" in hung.reason
    assert "hidden" in cheated.reason


@pytest.mark.parametrize(
    ("encode", "decode", "options", "message"),
    [
        ("PYTHON a | b", "PYTHON", {}, "without a shell"),
        ("PYTHON {setting}", "PYTHON {setting}", {}, "decode command cannot be told {setting}"),
        ("PYTHON {channels}", "PYTHON", {"format": "wav"}, "cannot be told {channels}"),
        ("no-such-coder", "PYTHON", {}, "'no-such-coder', is not found"),
        ("PYTHON", "", {}, "is empty"),
        ("PYTHON", "PYTHON", {"span": (0, 1)}, "needs {setting}"),
        ("PYTHON {setting}", "PYTHON", {"span": (0, 1), "settings": [1]}, "one of them"),
    ],
)
def test_a_command_that_cannot_work_is_refused_at_once(encode, decode, options, message):
    commands = [text.replace("PYTHON", shlex.quote(sys.executable)) for text in (encode, decode)]
    with pytest.raises(ValueError, match=message):
        program("p", *commands, **options)


def remember(x, *setting):
    LEFT_BEHIND["x"] = x
    return b"?"


def recall(data):
    return LEFT_BEHIND["x"]


class Keeper:
    def __init__(self):
        self.all = []

    def encode(self, x):
        self.all.append(x)
        return bytes([len(self.all) - 1])

    def decode(self, data):
        return self.all[data[0]]


def test_a_decoder_that_shares_state_with_its_encoder_is_caught():
    means, keeper = [], Keeper()

    def centre(x, bits):
        means[:] = [x.mean(1, keepdims=True)]
        return mk.codec.encode(x - means[0], bits_per_sample=bits)

    def noisy(data):
        return mk.codec.decode(data) + np.random.default_rng().normal(size=X.shape)

    assert recall(remember(X)) is X  # as its author would have tried it
    report = measure(
        Codec("module", remember, recall),
        Codec("object", keeper.encode, keeper.decode),
        Codec("means", centre, lambda data: mk.codec.decode(data) + means[0], lossy=True),
        Codec("honest", mk.codec.encode, mk.codec.decode),
        Codec("noisy", lambda x, bits: mk.codec.encode(x, prd=20), noisy, lossy=True),
    )
    assert [point.codec for point in report.points] == ["honest", "noisy"]
    assert ["shares state" in skipped.reason for skipped in report.skipped] == [True] * 3


def test_a_decoder_that_cannot_be_copied_gets_a_warning():
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="nothing checks"):
        report = measure(Codec("c", mk.codec.encode, lambda data: lock and mk.codec.decode(data)))
    assert len(report.points) == 1


def test_the_command_line_takes_programs_objects_and_earlier_reports(command, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    np.save("a.npy", X)
    encode, decode = map(shlex.join, [command("drop", "{setting}"), command("d")])
    first = ["bench-codecs", "a.npy", "--rates", "5,3", "--repeats", "2", "--codecs"]
    outside = ["--encode", encode, "--decode", decode, "--name", "drop", "--settings", "5,7,9,11"]
    assert main([*first, "myokern", *outside, "--codec-version", "0.1", "-o", "a.json"]) == 0
    with open("own_codec.py", "w") as file:
        file.write("import myokern as mk\nmine = mk.codec.benchmark.ours()[1:3]")
    assert main([*first, "myokern", "--add", "own_codec.py:mine", "-o", "b.json"]) == 0
    assert main(["bench-codecs", "--merge", "a.json", "--merge", "b.json", "-o", "all.csv"]) == 0
    assert "BD-rate" in capsys.readouterr().out
    with open("all.csv", newline="") as file, open("a.json") as saved:
        rows, content = list(csv.DictReader(file)), json.load(saved)
    assert {row["codec"] for row in rows} == {"drop", "myokern", "predictive"}
    assert len(rows) == 7
    point = content["points"][0]
    assert (point["version"], len(point["encode_seconds"])) == ("0.1", 2)
    assert point["prd"] == mk.metrics.prd(X, X >> point["setting"] << point["setting"])
    assert content["runs"][0]["myokern"] == mk.__version__
    for wrong in (["--add", "own_codec:mk"], ["--encode", encode], ["--reference", "mp3"]):
        assert main(["bench-codecs", "a.npy", *wrong]) == 1
