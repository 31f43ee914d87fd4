import numpy as np
import pytest
from scipy.io import savemat
from scipy.stats import kurtosis

from myokern import datasets, metrics
from myokern.io import Recording


def test_simulate_is_seeded_and_labelled():
    options = {"classes": 3, "channels": 2, "repetitions": 2, "duration": 0.5}
    a, b, c = (datasets.simulate(**options, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(a.data, b.data)
    assert not np.array_equal(a.data, c.data)
    assert a.data.shape == (2, 3000)
    assert a.labels[::500].tolist() == [0, 1, 2, 0, 1, 2]
    assert a.repetitions[::500].tolist() == [0, 0, 0, 1, 1, 1]
    counts = datasets.simulate(**options, seed=1, dtype=np.int16).data
    assert counts.dtype == np.int16
    assert metrics.max_error(a.data, counts) <= 0.5


@pytest.mark.parametrize("fs", [1000, 2048])
def test_simulated_signal_looks_like_surface_emg(fs):
    x = datasets.simulate(fs=fs, repetitions=1).data
    median = metrics.spectral_parameters(x, fs).median_frequency
    assert np.all((median > 60) & (median < 180))
    assert np.all((x.std(1) > 30) & (x.std(1) < 1000))
    assert np.all(kurtosis(x, axis=1) > 0.5)


def test_load_and_its_errors(tmp_path):
    path = tmp_path / "a.npz"
    arrays = {"emg": np.arange(12).reshape(2, 6), "fs": 500, "label": [0, 0, 0, 1, 1, 1]}
    np.savez(path, **arrays, repetition=np.zeros(6))
    loaded = datasets.load(path)
    assert loaded.fs == 500
    assert loaded.windows(2, 1).labels.tolist() == [0, 0, 1, 1]
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut short"):
        datasets.load(path)
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match="has no repetition"):
        datasets.load(path)
    np.savez(path, **arrays, repetition=np.zeros(5))
    with pytest.raises(ValueError, match="one repetition a sample"):
        datasets.load(path)


def exercise(folder, number, movements, subject=1, **changes):
    stimulus = np.ravel([[0, k, k] for k in range(1, movements + 1)]).astype(np.uint8)[:, None]
    arrays = {
        "emg": np.full((len(stimulus), 10), float(number)),
        "stimulus": stimulus,
        "repetition": np.sign(stimulus),
        "restimulus": np.roll(stimulus, -1),
        "rerepetition": np.roll(np.sign(stimulus), -1),
        "exercise": number,
        "subject": subject,
    }
    path = folder / f"S{subject}_A1_E{number}.mat"
    savemat(path, arrays | changes)
    return path


def test_ninapro_joins_three_exercises_into_52_labels(tmp_path):
    paths = [exercise(tmp_path, *e) for e in [(3, 23), (1, 12), (2, 17)]]
    joined = datasets.ninapro(paths)
    assert joined.labels.tolist() == [v for k in range(1, 53) for v in (0, k, k)]
    assert joined.data[0, ::3].tolist() == [1] * 12 + [2] * 17 + [3] * 23
    assert datasets.ninapro(paths[0], relabelled=True).labels[:3].tolist() == [30, 30, 0]


def test_ninapro_refuses_what_it_would_misread(tmp_path):
    first = exercise(tmp_path, 1, 12)
    with pytest.raises(ValueError, match="one person's files"):
        datasets.ninapro([first, exercise(tmp_path, 1, 12, subject=2)])
    with pytest.warns(UserWarning, match="different subjects"):
        datasets.ninapro([first, exercise(tmp_path, 2, 17, subject=2)])
    with pytest.raises(ValueError, match="0 to 17 of exercise 2"):
        datasets.ninapro(exercise(tmp_path, 2, 40))
    with pytest.raises(ValueError, match="not a NinaPro DB1 file: its emg"):
        datasets.ninapro(exercise(tmp_path, 2, 17, emg=np.ones((51, 12))))
    first.write_bytes(first.read_bytes()[:500])
    with pytest.raises(ValueError, match="not a readable"):
        datasets.ninapro(first)
    with pytest.raises(ValueError, match="no files"):
        datasets.ninapro([])


def test_an_original_ninapro_file(data):
    person = datasets.ninapro(data / "ninapro_db1" / "S1_A1_E1.mat")
    assert (person.data.shape, person.fs) == ((10, 101014), 100)
    assert np.unique(person.labels).tolist() == list(range(13))
    assert np.unique(person.repetitions).tolist() == list(range(1, 11))
    resting = person.repetitions[person.labels == 0]
    assert 0.4 < np.mean(resting > 5) < 0.6


def test_ninapro_rest_takes_the_repetition_of_the_trial_beside_it(tmp_path):
    stimulus = np.array([0, 1, 0, 1, 0, 2, 0, 2, 0])[:, None]
    repetition = np.array([0, 1, 0, 2, 0, 1, 0, 2, 0])[:, None]
    arrays = {"emg": np.ones((9, 10)), "stimulus": stimulus, "repetition": repetition}
    joined = datasets.ninapro([exercise(tmp_path, number, 2, **arrays) for number in (1, 2)])
    assert joined.repetitions.tolist() == [1, 1, 1, 2, 2, 1, 1, 2, 2] * 2


SHORT = {"channels": 6, "repetitions": 1, "duration": 1}


def test_a_turn_moves_the_levels_round_the_ring_and_a_sitting_keeps_them():
    def levels(**options):
        return np.log(datasets.simulate(**SHORT, **options).data.reshape(6, 4, -1).std(axis=2))

    first, again = levels(), levels(sitting=1)
    np.testing.assert_allclose(levels(turn=2), np.roll(first, -2, axis=0), atol=0.1)
    assert (
        0.01 < np.abs(again - first).mean() < np.abs(levels(sitting=1, turn=2) - first).mean() / 2
    )


@pytest.mark.parametrize("fault", ["flat", "saturating", "hum", "loose", "knocks"])
def test_a_fault_spoils_its_channel_alone(fault):
    sound = datasets.simulate(**SHORT, dtype=np.int16).data
    spoilt = datasets.simulate(**SHORT, dtype=np.int16, faults={4: fault}).data
    assert (sound != spoilt).any(axis=1).tolist() == [c == 4 for c in range(6)]
    assert not 0 < spoilt[4].std() < 2 * sound[4].std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": {4: "flat"}}, "at most 3"),
        ({"faults": {0: "wet"}}, "one of flat"),
        ({"turn": np.nan}, "turn must be"),
        ({"sitting": -1}, "sitting must be"),
    ],
)
def test_simulate_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        datasets.simulate(**options)


def test_recordings_and_frames_are_taken(rng):
    pd = pytest.importorskip("pandas")
    x, marks = rng.normal(size=(2, 60)), np.arange(60) // 20
    recording = Recording(x, 100.0, ["a", "b"], ["", ""], repetitions=marks)
    for form in (recording, pd.DataFrame(x.T)):
        np.testing.assert_array_equal(datasets.Dataset(form, 100, marks, marks).data, x)
        cut = datasets.target_windows(form, x.T, marks, size=8, hop=6)
        assert cut.repetitions.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
        np.testing.assert_array_equal(cut.windows[3], x[:, 20:28])
        np.testing.assert_array_equal(cut.labels, cut.windows[..., -1])
    assert datasets.target_windows(recording, x[0], size=8, hop=6).repetitions[-1] == 2
    assert datasets.target_windows(x, x[0], size=99, hop=6).windows.shape == (0, 2, 99)
    with pytest.raises(ValueError, match="recorded at 100 Hz"):
        datasets.Dataset(recording, 200, marks, marks)
    with pytest.raises(ValueError, match=r"\[samples, outputs\] for the 60"):
        datasets.target_windows(x, x, size=8, hop=6)
