"""`watch`, `record`, `run` and `replay`, as commands and as processes."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import myokern as mk
from live_support import (
    FS,
    PATIENCE,
    Process,
    needs,
    offline,
    posix_only,
    quick_model,
    simulated,
    until,
)
from myokern.cli import main

FAST = f"simulate --fs {FS} --speed inf"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives standard output, or with `fails` checks the error. The folder has the model m.mkm."""
    monkeypatch.chdir(tmp_path)
    mk.save(quick_model(), "m.mkm")

    def run(line, fails=None):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert bool(status) == bool(fails), err
        assert (fails or "") in err
        return out

    return run


def events(out):
    return [json.loads(line) for line in out.splitlines()]


def test_prompts_become_labels(run):
    times = "--rounds 2 --hold 1.5 --pause 1 --idle 4"
    run(f"record {FAST} --prompt rest,fist,open,idle {times} -o a.myo")
    recording = mk.read("a.myo")
    trials, labels, rounds = mk.preprocess.cut(recording)
    assert labels.tolist() == [*["rest", "fist", "rest", "open"] * 2, "rest", "idle"]
    assert rounds.tolist() == [1] * 4 + [2] * 6
    assert [trial.shape[1] / FS for trial in trials] == [*[1, 1.5] * 4, 1, 4]
    assert (recording.fs, recording.units[0], recording.metadata["source"]) == (
        FS,
        "uV",
        "simulate",
    )
    # Without rest among the prompts the pauses have no label, and so make no class.
    run(f"record {FAST} --prompt fist,open -o b.myo")
    assert json.loads(run("train b.myo --recipe hudgins_lda -o n --json"))["classes"] == [
        "fist",
        "open",
    ]
    run(f"run n {FAST}", fails="name one of fist, open with --rest")


def test_with_no_hardware(run):
    run(f"record {FAST} --prompt rest,fist,open,idle --idle 5 -o monday.myo")
    run("train monday.myo --recipe control -o hand.mkm")
    found = events(run(f"run hand.mkm {FAST} --duration 13 --record use.myo"))
    assert found == offline("hand.mkm", mk.read("use.myo"))
    assert [event["label"] for event in found[::2]] == ["fist", "open", "fist"]
    run(f"record {FAST} --prompt rest,fist,open --rounds 1 -o round.myo")
    run("adapt hand.mkm round.myo -o hand.mkm", fails="--force")
    assert json.loads(run("adapt hand.mkm round.myo -o hand.mkm --force --json"))["adapted"]
    assert len(events(run(f"run hand.mkm {FAST} --duration 13"))) == 6


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"record {FAST} -o a.csv", "must end in .myo"),
        (f"record {FAST} -o m.mkm", "exists"),
        (f"record {FAST} --rounds 2 -o a.myo", "--rounds is for --prompt"),
        (f"record {FAST} --prompt a,a -o a.myo", "different names"),
        (f"record {FAST} --prompt a --rounds 0 -o a.myo", "at least 1"),
        ("run m.mkm simulate", "simulate was recorded at 1000 Hz, but m.mkm is for 200 Hz"),
        (f"run m.mkm {FAST} --channels 0,1", "has 2 channels, but m.mkm has 8"),
        (f"run m.mkm {FAST} --to udp:9000", "go to osc://HOST:PORT, lsl:NAME or -"),
        (f"run m.mkm {FAST} --to osc://127.0.0.1", "needs a host and a port"),
        (f"run m.mkm {FAST} --rest relax", "no class relax"),
        (f"run none.mkm {FAST}", "none.mkm: No such file"),
        (f"replay {FAST} --to file.csv", "go to lsl:NAME or -"),
        ("watch band", "the other sources are"),
    ],
)
def test_errors(run, tmp_path, line, message):
    run(line, fails=message)
    assert [path.name for path in tmp_path.iterdir()] == ["m.mkm"]


def test_a_pipe_from_replay_to_run(run):
    recording = simulated(13)
    mk.write(recording.pick(*range(7, -1, -1)), "a.myo")
    command = [sys.executable, "-m", "myokern", "replay", "a.myo", "--speed", "inf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as sender:
        line = ["run", "m.mkm", "-", "--fs", FS, "--max-delay", PATIENCE]
        with Process(*line, stdin=sender.stdout) as hand:
            assert events(hand.finish()) == offline(quick_model(), recording)


def held(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            return mk.read(path)
    except (OSError, ValueError):
        return mk.Recording(np.zeros((8, 0)), FS)


@posix_only
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_recording_outlives_its_process(run, tmp_path, how):
    x = simulated(9).data[:, :1799]  # A sample short of ten blocks: the worst moment for a kill.
    line = ["record", "-", "--fs", FS, "--prompt", "rest,fist", "--max-delay", PATIENCE]
    with Process(*line, "-o", "a.myo", stdin=subprocess.PIPE) as recorder:
        np.savetxt(recorder.popen.stdin, x.T, "%d", ",")
        recorder.popen.stdin.flush()
        until(lambda: held("a.myo").data.shape[1] > x.shape[1] - FS)
        recorder.popen.send_signal(getattr(signal, how))
        if how != "SIGKILL":
            assert "Saved" in recorder.finish()
            recorder.says("ends during prompt 3 of 7")
            mk.codec.decode((tmp_path / "a.myo").read_bytes())
        recorder.popen.stdin.close()
    kept = held("a.myo")
    np.testing.assert_array_equal(kept.data, x[:, : kept.data.shape[1]])
    assert kept.duration > 8
    assert mk.preprocess.cut(kept).labels.tolist() == ["rest", "fist", "rest"]


@pytest.mark.parametrize(("fs", "channels"), [(200, 1), (200, 8), (1000, 8)])
def test_safety_costs_under_a_tenth_in_size(tmp_path, fs, channels):
    with mk.live.open("simulate", fs, range(channels), speed=np.inf) as source:
        mk.live.record(source, tmp_path / "a.myo", mk.live.prompts(["rest", "a", "b"], 1))
    assert (tmp_path / "a.myo").stat().st_size < 1.1 * len(
        mk.codec.encode(mk.read(tmp_path / "a.myo"))
    )


def test_a_full_disk_stops_the_recording_but_not_the_commands(run, monkeypatch):
    class Small:
        def __init__(self, *arguments, **options):
            self.file = open(*arguments, **options)  # noqa: SIM115
            self.close = self.file.close

        def write(self, data):
            if self.file.tell() > 4000:
                raise OSError(28, "No space left on device")
            return self.file.write(data[:100])

    monkeypatch.setattr(mk.live._record, "open", Small, raising=False)
    run(f"record {FAST} -o a.myo", fails="a.myo: No space left on device")
    assert held("a.myo").duration > 2
    assert len(events(run(f"run m.mkm {FAST} --duration 13 --record b.myo"))) == 6


@posix_only
def test_a_reader_that_takes_nothing_holds_nothing_up(monkeypatch):
    monkeypatch.setattr(mk.live._receivers, "_LINES", 50)
    reader, writer = os.pipe()
    with open(reader) as lines, open(writer, "w") as file:
        monkeypatch.setattr(sys, "stdout", file)
        out = mk.live.receiver("-")
        sent = [mk.live.Command(i, "hold", "fist", 1.0) for i in range(20_000)]
        with pytest.warns(mk.live.LiveWarning, match="oldest lines are dropped"):
            list(map(out.send, sent))
        i, last = sent[-1].time, sent[-1].to_json() + "\n"
        times = [json.loads(line)["time"] for line in iter(lines.readline, last)]
        assert times == sorted(times)
        assert times[-49:] == list(range(i - 49, i))
        with pytest.warns(mk.live.LiveWarning, match=f"{i - len(times)} lines never reached"):
            out.close()


@needs("pythonosc")
def test_osc_never_waits_for_its_receiver():
    from pythonosc.osc_message import OscMessage

    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(PATIENCE)
        with mk.live.receiver(f"osc://127.0.0.1:{game.getsockname()[1]}/hand") as out:
            for _ in range(2000):  # more than the socket holds
                out.send(mk.live.Command(0, "output", outputs=[0.5, 2.0]))
        message = OscMessage(game.recv(1024))
    assert (message.address, message.params) == ("/hand/output", [0.5, 2.0])


@posix_only
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("watch a.myo --loop", r"real rate \d+\.\d Hz.*ch1.*█.*uV.*ch3.*flat"),
        ("record simulate --speed 3 --prompt rest,fist -o b.myo", "Round 1 of 3.*fist in 1.*FIST"),
    ],
)
def test_in_a_terminal(run, line, words):
    import pty
    import select

    person = mk.datasets.simulate(repetitions=1, duration=0.5, faults={2: "flat"})
    mk.write(mk.Recording(person.data, 1000, units="uV"), "a.myo")
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, "-m", "myokern", *line.split(), "--max-delay", str(PATIENCE)]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env) as process:
        shown, deadline, stopped = b"", time.monotonic() + PATIENCE, False
        while process.poll() is None and time.monotonic() < deadline:
            shown += os.read(ours, 1 << 16) if select.select([ours], [], [], 0.05)[0] else b""
            if not stopped and (
                stopped := bool(re.search(words, shown.decode(errors="ignore"), re.S))
            ):
                process.send_signal(signal.SIGINT)
        process.kill()
    os.close(ours)
    os.close(theirs)
    assert (stopped, process.returncode) == (True, 0), shown[-2000:]
