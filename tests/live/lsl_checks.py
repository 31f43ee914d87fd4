"""The commands over real LSL. test_lsl.py runs these, in a namespace that has loopback alone."""

import json
import os
import signal
import socket

import numpy as np
import pytest

import myokern as mk
from live_support import FS, PATIENCE, Process, offline, quick_model, simulated
from myokern.cli import main

if [name for _, name in socket.if_nameindex()] != ["lo"] or "LSLAPICFG" not in os.environ:
    pytest.skip("liblsl would multicast here: run tests/live/test_lsl.py", allow_module_level=True)

import pylsl
from pythonosc.osc_message import OscMessage

CALM = ["--max-delay", PATIENCE, "--timeout", PATIENCE]
PROMPTS = ["--prompt", "rest,fist,open", "--rounds", 3]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert status == 0, err
        return out

    return run


def serve(path, speed=20):
    return Process("replay", path, "--to", "lsl:EMG", "--speed", speed, "--loop")


def test_from_an_armband_to_a_game(run):
    run("record", "simulate", "--fs", FS, "--speed", "inf", *PROMPTS, "-o", "worn.myo")
    worn, later = mk.read("worn.myo"), simulated(13)
    mk.write(later, "later.myo")

    with serve("worn.myo"):
        seen = json.loads(run("watch", "lsl:EMG", "--duration", 2, "--json", *CALM))
    assert (seen["fs"], seen["channels"], seen["units"]) == (FS, worn.channels, worn.units)
    assert (seen["lost"], seen["problems"]) == (0, [""] * 8)
    np.testing.assert_allclose(seen["level"], worn.data[:, 350:400].std(axis=1))

    with serve("worn.myo"):
        run("record", "lsl:EMG", *PROMPTS, "-o", "monday.myo", *CALM)
    monday = mk.read("monday.myo")
    for part in ("data", "labels", "repetitions"):
        np.testing.assert_array_equal(getattr(monday, part), getattr(worn, part))

    run("train", "monday.myo", "--recipe", "control", "-o", "hand.mkm")
    with socket.socket(type=socket.SOCK_DGRAM) as game, serve("later.myo"):
        game.bind(("127.0.0.1", 0))
        game.settimeout(PATIENCE)
        address = f"osc://127.0.0.1:{game.getsockname()[1]}"
        out = run("run", "hand.mkm", "lsl:EMG", "--to", address, "--duration", 13, *CALM)
        events = [json.loads(line) for line in out.splitlines()]
        messages = [OscMessage(game.recv(1024)) for _ in events]
    assert events == offline("hand.mkm", later)
    assert [event["label"] for event in events[::2]] == ["fist", "open", "fist"]
    assert [(m.address, *m.params) for m in messages] == [
        (f"/myokern/{e['event']}", e["label"], pytest.approx(e["strength"])) for e in events
    ]


def test_both_ends_are_killed_and_restarted():
    mk.save(quick_model(), "m.mkm")
    mk.write(simulated(4).crop(2.6, 4), "fist.myo")
    line = ["run", "m.mkm", "lsl:EMG", "--to", "lsl:Hand", *CALM]
    with Process(*line, "--record", "use.myo") as hand:
        with serve("fist.myo", 1):
            assert hand.event()["event"] == "start"
        assert hand.event()["event"] == "end"
        hand.says("has gone")
        with serve("fist.myo", 1) as band:
            hand.says("is back")
            assert hand.event()["event"] == "start"
            hand.popen.kill()
            hand.popen.wait()
            with Process(*line) as second:
                assert second.event()["label"] == "fist"
                (found,) = pylsl.resolve_byprop("name", "Hand", timeout=PATIENCE)
                game = pylsl.StreamInlet(found, recover=False)
                game.open_stream(PATIENCE)
                band.popen.kill()
                assert json.loads(game.pull_sample(PATIENCE)[0][0]) == second.event()
                second.popen.send_signal(signal.SIGINT)
                assert second.finish() == ""
    with pytest.warns(mk.io.ReadWarning):
        assert mk.read("use.myo").events[-1].text.startswith("gap of")


def outlet(name, channels=8, fs=FS, kind="float32", source_id=""):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", channels, fs, kind, source_id))


def test_what_is_found_is_said():
    with pytest.raises(ConnectionError, match="no LSL stream was found at all"):
        mk.live.open("lsl:EMG", timeout=0.1)
    bands = [outlet("Band", source_id="left"), outlet("Band", 4, 0, source_id="right")]
    with pytest.raises(ConnectionError, match=r"there are 'Band' \(type 'EMG'.*8 channels at 200"):
        mk.live.open("lsl:Other", timeout=1)
    with pytest.raises(ConnectionError, match=r"2 streams match.*'left'.*'right'"):
        mk.live.open("lsl:EMG")
    with pytest.raises(ValueError, match="no sampling rate"):
        mk.live.open("lsl:right")
    with mk.live.open("lsl:right", FS, max_delay=PATIENCE) as source:
        assert (source.channels, source.units) == (["ch1", "ch2", "ch3", "ch4"], [""] * 4)
        with pytest.raises(ValueError, match="lsl:right has 4 channels, but the model has 8"):
            mk.live.run(quick_model(), source)
        bands[1].push_sample([1, 2, 3, 4])
        assert next(iter(source)).tolist() == [[1], [2], [3], [4]]


def test_only_emg_is_taken_and_gaps_are_counted():
    info = pylsl.StreamInfo("Band", "Mixed", 3, FS, "int16", "")
    info.set_channel_labels(["x", "TA", "GM"])
    info.set_channel_types(["Accelerometer", "EMG", "EMG"])
    info.set_channel_units(["g", "microvolts", "microvolts"])
    band, x = pylsl.StreamOutlet(info), np.arange(3000, dtype=np.int16).reshape(-1, 3)
    with pytest.warns(mk.live.LiveWarning, match="left out, as no EMG: x"):
        source = mk.live.open("lsl:Band", max_delay=PATIENCE, duration=4.95)
    with source:
        chunks, parts = iter(source), []
        for start in (*range(0, 500, 10), *range(510, 1000, 10)):
            band.push_chunk(x[start : start + 10], 100 + (start + 9) / FS)
            wanted = source.samples + 10
            while source.samples < wanted:
                parts.append(next(chunks))
        assert not list(chunks)
    np.testing.assert_array_equal(np.hstack(parts), np.delete(x, np.s_[500:510], 0).T[1:])
    assert (source.channels, source.units[0], source.lost) == (["TA", "GM"], "microvolts", 10)
