"""What goes wrong live, on a device with a clock of its own, so that no test depends on timing."""

import itertools
import json
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

import myokern as mk
from live_support import FS, Script, offline, packets, quick_model, simulated
from myokern.live._device import Piece

pytestmark = pytest.mark.filterwarnings("ignore::myokern.live.LiveWarning")
SIGNAL = simulated(13)


def commands(source, model=None, **options):
    found = mk.live.run(model or quick_model(), source, **options)
    return [json.loads(command.to_json()) for command in found]


def scripted(monkeypatch, steps, like=SIGNAL, **options):
    Script(monkeypatch, steps, like)
    return mk.live.open("script:", **options)


def told(recwarn, words):
    return [str(w.message) for w in recwarn if words in str(w.message)]


@pytest.mark.parametrize("size", [1, 10, 50])
def test_the_events_are_those_offline(monkeypatch, recwarn, size):
    found = commands(scripted(monkeypatch, packets(SIGNAL.data, size=size)))
    assert found == offline(quick_model(), SIGNAL)
    assert [c["label"] for c in found[::2]] == ["fist", "open", "fist"]
    assert not recwarn


def test_single_samples_are_read_several_at_a_time_with_no_delay(monkeypatch):
    def waiting(script):
        start = source.samples
        script.now = max(script.now, (start + 1) / FS)
        reads.append(start)
        return Piece(SIGNAL.data[:, start : int(script.now * FS + 1e-6)])

    reads, script = [], Script(monkeypatch, itertools.repeat((0, waiting)), SIGNAL)
    script.buffers = True
    source = mk.live.open("script:", duration=13)
    late = [script.now - command.time for command in mk.live.run(quick_model(), source)]
    assert late == pytest.approx([0] * 6, abs=1e-6)
    assert len(reads) < 0.7 * source.samples


def test_a_source_goes_through_the_models_check():
    turned = replace(SIGNAL.pick(*range(7, -1, -1)), units="mV")
    turned = replace(turned, data=turned.data / 1000)
    found, expected = commands(mk.live.open(turned, speed=np.inf)), offline(quick_model(), SIGNAL)
    assert found == [pytest.approx(event) for event in expected]
    for other, words in [
        (SIGNAL.pick(*range(6)), "the recording has 6 channels, but the model has 8"),
        (replace(SIGNAL, fs=250), "250 Hz, but the model is for 200 Hz"),
        (replace(SIGNAL, units="N"), "is in N"),
    ]:
        with pytest.raises(ValueError, match=words):
            mk.live.run(quick_model(), mk.live.open(other))


@pytest.mark.parametrize("reconnects", [False, True])
@pytest.mark.parametrize("stamped", [False, True])
def test_stale_samples_are_recorded_but_command_nothing(
    monkeypatch, tmp_path, recwarn, stamped, reconnects
):
    # From within the first gesture until after the second, and then the backlog comes in 0.6 s.
    steps = [
        (at if at <= 3 else max(at, 8.5 + (at - 3) / 10), piece)
        for at, piece in packets(SIGNAL.data, stamped=stamped)
    ]
    source = scripted(monkeypatch, steps, max_delay=0.3)
    monkeypatch.setattr(mk.live._source, "_GIVE_UP", 2 if reconnects else 60)
    found, expected = commands(source, record=tmp_path / "a.myo"), offline(quick_model(), SIGNAL)
    assert found[:2] == [expected[0], {"time": 3, "event": "end", "label": "fist", "strength": 0}]
    assert [(c["label"], c["time"]) for c in found[2:]] == [
        (c["label"], pytest.approx(c["time"], abs=0.11)) for c in expected[4:]
    ]
    np.testing.assert_array_equal(mk.read(tmp_path / "a.myo").data, SIGNAL.data)
    assert (source.lost, len(told(recwarn, "has gone"))) == (0, reconnects)
    assert len(told(recwarn, "has sent nothing")) == len(told(recwarn, "live again")) == 1


def test_a_pause_of_our_own_makes_samples_stale_too(monkeypatch, recwarn):
    def asleep(script):
        script.now = 8.5  # The read has timed out meanwhile, and the samples wait for the next.

    steps = list(packets(SIGNAL.data))
    waiting = 8.5, Piece(SIGNAL.data[:, 3 * FS : int(8.5 * FS)])
    found = commands(scripted(monkeypatch, [*steps[:60], (3, asleep), waiting, *steps[170:]]))
    assert not told(recwarn, "has gone")
    assert [c["label"] for c in found] == ["fist"] * 4
    assert found[1]["time"] == 3


@pytest.mark.parametrize("stamped", [False, True])
def test_a_long_gap_is_counted_and_marked(monkeypatch, tmp_path, stamped):
    steps = [step for step in packets(SIGNAL.data, stamped=stamped) if not 3 < step[0] <= 5]
    source = scripted(monkeypatch, steps)
    found = commands(source, record=tmp_path / "a.myo")
    assert [c["label"] for c in found[::2]] == ["fist", "open", "fist"]
    assert (found[1]["time"], source.lost) == (3, 2 * FS)
    assert mk.read(tmp_path / "a.myo").events == ((3, "gap of 400 samples", 0),)


@pytest.mark.parametrize("real", [200, 186, 210])
@pytest.mark.parametrize("jitter", [0, 0.003])
def test_short_gaps_are_joined_and_counted(monkeypatch, rng, real, jitter):
    x, dropped = np.tile(SIGNAL.data, 4), {100, 333, 334, 700}
    steps = [
        (at, piece._replace(stamp=piece.stamp + rng.exponential(jitter)))
        for i, (at, piece) in enumerate(packets(x, real, stamped=True))
        if i not in dropped
    ]
    source = scripted(monkeypatch, steps)
    updates = list(source.updates())
    assert all(update.fresh for update in updates)
    gaps = [gap for update in updates for gap in update.gaps]
    np.testing.assert_allclose(gaps, [(1000, 10), (3320, 20), (6970, 10)], atol=2 if jitter else 0)
    assert source.rate == pytest.approx(real, rel=1e-3)


@pytest.mark.parametrize("kind", ["normal", "uniform", "exponential", "bursts"])
def test_jitter_is_no_loss(monkeypatch, rng, kind):
    count = 3000
    late = (
        (1 - np.arange(count) % 2) * 0.05
        if kind == "bursts"
        else getattr(rng, kind)(size=count) / 200
    )
    steps = packets(np.zeros((8, 10 * count)), stamped=True)
    source = scripted(
        monkeypatch,
        ((at, p._replace(stamp=at + d)) for (at, p), d in zip(steps, late, strict=True)),
    )
    assert (sum(chunk.shape[1] for chunk in source), source.lost) == (10 * count, 0)


def test_a_wrong_rate_is_noticed_once(monkeypatch, recwarn):
    list(scripted(monkeypatch, packets(SIGNAL.data, 185.8)))
    assert len(told(recwarn, "really sends 185.8 samples a second, not 200")) == 1


def test_a_source_that_comes_back_is_conformed(monkeypatch, recwarn):
    def turn(script):
        script.channels = script.channels[::-1]
        raise ConnectionError("unplugged")

    steps = list(packets(SIGNAL.data))
    later = [(at, Piece(piece.samples[::-1])) for at, piece in steps[100:]]
    source = scripted(monkeypatch, [*steps[:60], (3.01, turn), *later])
    found = commands(source)
    assert [c["label"] for c in found[::2]] == ["fist", "open", "fist"]
    assert (found[1]["time"], source.lost) == (3, 2 * FS)
    assert told(recwarn, "has gone (unplugged)")
    assert told(recwarn, "is back")


def test_a_gesture_ends_and_the_file_is_whole_whatever_stops_the_loop(monkeypatch, tmp_path):
    steps = [*itertools.islice(packets(SIGNAL.data), 60), (3, KeyboardInterrupt())]
    found = mk.live.run(quick_model(), scripted(monkeypatch, steps), record=tmp_path / "a.myo")
    assert [next(found).event, next(found).event] == ["start", "end"]
    with pytest.raises(KeyboardInterrupt):
        next(found)
    assert mk.codec.decode((tmp_path / "a.myo").read_bytes()).shape == (8, 3 * FS)


def test_prompts_wait_for_a_stalled_source(monkeypatch, tmp_path):
    steps = [(at if at <= 1.5 else max(at, 3.5), piece) for at, piece in packets(SIGNAL.data)]
    plan = mk.live.prompts(["rest", "fist"], 1, hold=1, pause=1)
    mk.live.record(scripted(monkeypatch, steps), tmp_path / "a.myo", plan)
    trials, labels, _ = mk.preprocess.cut(mk.read(tmp_path / "a.myo"))
    assert labels.tolist() == ["rest", "fist", "rest"]
    assert [trial.shape[1] / FS for trial in trials] == pytest.approx([1, 3, 1], abs=0.31)


def test_a_bad_electrode_is_named(recwarn):
    x = SIGNAL.data.copy()
    x[2, 2 * FS : 6 * FS] = 7
    commands(mk.live.open(replace(SIGNAL, data=x), speed=np.inf))
    assert told(recwarn, "channel") == [
        "the channel ch3 is flat: check its electrode",
        "the channel ch3 is good again",
    ]


def test_the_models_own_check_of_the_electrodes_is_told_by_name(recwarn):
    person = mk.datasets.simulate(channels=8, repetitions=3, duration=1)
    model = mk.recipes.robust(1000).fit(*person.windows(256, 128)[:2])
    worn = mk.datasets.simulate(channels=8, repetitions=1, duration=1, sitting=1, faults={2: "hum"})
    commands(mk.live.open(worn.pick(*range(7, -1, -1)), speed=np.inf), model)
    assert told(recwarn, "channel") == ["the channel ch3 is bad: check its electrode"]


def test_watch_tells_clipping_from_a_quiet_signal(rng):
    x = rng.normal(size=(6, 1000)) * [[0.4], [1], [300], [300], [1], [300]]
    x[3], x[4, -5], x[5] = x[3].clip(-500, 500), np.nan, x[5].clip(0)
    levels = list(mk.live.watch(mk.live.open(mk.Recording(x.round(), 1000), speed=np.inf)))[-1]
    assert levels.problems == ["", "", "", "clipped", "not a number", ""]
    assert levels.level[2] == x[2, -250:].round().std()


def test_a_replaced_model_is_taken_up(monkeypatch, tmp_path, recwarn):
    path, recording = tmp_path / "m.mkm", simulated(16)
    mk.save(quick_model(), path)
    turn = (np.arange(16 * FS) - FS // 4).clip(0) // (2 * FS)
    swapped = np.array(["rest", "open", "rest", "fist"])[turn % 4]
    other = mk.recipes.hudgins_lda(FS)
    other.fit(*mk.preprocess.labelled_windows(recording, swapped, size=40, hop=10)[:2])
    steps = list(packets(SIGNAL.data))
    steps.insert(180, (9, lambda _: mk.save(other, path)))
    steps.insert(100, (5, lambda _: path.write_bytes(b"half a model") and None))
    source = scripted(monkeypatch, steps)
    monkeypatch.setattr(mk.live._run, "time", mk.live._source.time)
    assert [c["label"] for c in commands(source, path)[::2]] == ["fist", "open", "open"]
    assert len(told(recwarn, "the old model goes on")) == len(told(recwarn, "is in use")) == 1


def test_a_model_without_classes_gives_its_outputs(monkeypatch):
    windows = mk.windows(SIGNAL, 40, 10)
    model = mk.recipes.proportional(FS).fit(windows, np.asarray(windows).std(axis=2)[:, :2])
    found = commands(scripted(monkeypatch, packets(SIGNAL.data, size=25)), model)
    np.testing.assert_allclose([c["outputs"] for c in found[:-1]], model.predict(windows), 1e-6)
    assert [c["time"] for c in found[:-1]] == (np.arange(40, 2601, 10) / FS).tolist()
    assert found[-1]["event"] == "end"


def test_strength_can_follow_a_gesture():
    found = commands(mk.live.open(SIGNAL, speed=np.inf, duration=4), hold=True)
    assert [key for key, _ in itertools.groupby(c["event"] for c in found)] == [
        "start",
        "hold",
        "end",
    ]
    assert min(c["strength"] for c in found[:-1]) > 0


def test_memory_stays_flat(monkeypatch, tmp_path):
    def steps():
        for i in range(3000):
            if i in (1000, 2999):
                sizes.append(tracemalloc.get_traced_memory()[0])
            if i % 50:  # A packet in 50 is lost, and each loss is warned of and marked.
                at = i % 130 * 20
                yield i / 10, Piece(SIGNAL.data[:, at : at + 20].copy(), i / 10)

    sizes, model = [], quick_model()
    warnings.simplefilter("default")
    monkeypatch.setattr(warnings, "showwarning", lambda *_: None)
    monkeypatch.setattr(warnings, "_showwarnmsg_impl", lambda _: None)
    found = mk.live.run(model, scripted(monkeypatch, steps()), record=tmp_path / "a.myo")
    tracemalloc.start()
    try:
        assert sum(1 for _ in found) > 100
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 10_000
