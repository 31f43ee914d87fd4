import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d

import myokern as mk
from bench.studies import normative as study
from myokern.recipes import normative

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["TA", "GM", "RF"]
USUAL = 0.1 + np.exp(-(((np.linspace(0, 100, 101) - [[10], [40], [70]]) / 12) ** 2))


def people(rng, count):
    wobble = uniform_filter1d(rng.normal(size=(count, 3, 101)), 15)
    return USUAL * rng.lognormal(0, 0.15, (count, 3, 1)) * np.exp(0.5 * wobble)


def as_cycles(profile, names=NAMES, unit="uV"):
    rec = mk.Recording(np.hstack([profile[:, :-1]] * 3), 100, names, unit)
    return mk.preprocess.cycles(rec, [0, 1, 2])


@pytest.mark.parametrize("scale", ["level", "shape"])
@pytest.mark.parametrize("count", [4, 10, 25])
def test_healthy_peoples_p_values_are_exactly_uniform(rng, scale, count):
    """Whatever the distribution: each of a group, judged by the others, has a rank of their own."""
    group, p, flags = people(rng, count) ** 3, [], []
    for i in range(count):
        norm = normative(scale, alpha=0.25).fit(np.delete(group, i, 0))
        p += [norm.p_value(group[i])[0]]
        flags += [norm.predict(group[i])[0] == -1]
    assert_allclose(sorted(p), np.arange(1, count + 1) / count)
    assert_array_equal(flags, np.array(p) <= 0.25)


def test_z_and_the_score_are_as_defined(rng):
    controls, person = people(rng, 19), people(rng, 1)
    norm = normative().fit(controls)
    roots = np.sqrt(uniform_filter1d(np.r_[controls, person], 5, mode="nearest"))
    z = (roots[-1] - roots[:-1].mean(0)) / roots[:-1].std(0, ddof=1)
    assert_allclose(norm.z(person), [z])
    assert_allclose(norm.compare(person[0]).scores, (z**2).mean(1))


def test_the_muscle_and_the_phase_are_named(rng):
    norm = normative().fit([as_cycles(profile) for profile in people(rng, 19)])
    odd = USUAL.copy()
    odd[1, 70:86] += 0.5
    result = norm.compare(as_cycles(odd))
    ((muscle, start, stop, z),) = result.phases
    assert (muscle, start, stop) == ("GM", pytest.approx(70, abs=3), pytest.approx(85, abs=3))
    assert z > 2
    assert (result.flagged, result.p_value) == (True, norm.p_value(odd)[0])
    assert_array_equal(result.profile > result.high, result.z > 2)
    assert "GM: high at" in str(result)
    assert not norm.compare(USUAL).phases
    pytest.importorskip("pandas")
    assert result.to_frame()["differs"].tolist() == [False, True, False]


def test_level_sees_a_weak_muscle_and_shape_only_timing(rng):
    controls = people(rng, 19)
    new = np.array([USUAL, USUAL * [[1], [0.1], [1]], USUAL[:, ::-1], USUAL * [[1], [0], [1]]])
    assert normative("level").fit(controls).predict(new).tolist() == [1, -1, -1, -1]
    assert normative("shape").fit(controls).predict(new).tolist() == [1, 1, -1, -1]
    assert mk.evaluate.screening(normative(alpha=0.1), controls, new[1:]).sensitivity == 1


@pytest.mark.parametrize("scale", ["level", "shape"])
def test_names_and_units_are_heeded_after_saving_too(rng, tmp_path, scale):
    profiles = people(rng, 20)
    controls = [as_cycles(profile) for profile in profiles[1:]]
    norm = normative(scale).fit(controls)
    expected = norm.z([as_cycles(profiles[0])])
    controls[5] = as_cycles(profiles[6, ::-1] / 1e6, NAMES[::-1], "V")
    mk.save(norm, tmp_path / "norm.mkm")
    other = as_cycles(profiles[0, [2, 0, 1, 1]] / 1000, ["RF", "ta", "GM", "SOL"], "mV")
    for same in (
        mk.load(tmp_path / "norm.mkm"),
        pickle.loads(pickle.dumps(norm)),
        normative(scale).fit(controls),
    ):
        assert_allclose(same.z(other), expected, atol=1e-9)
        with pytest.raises(ValueError, match="lacks TA, GM, RF: it has a, b, c"):
            same.predict(as_cycles(USUAL, ["a", "b", "c"]))


def test_too_few_controls_are_said_to_be(rng):
    message = "9 controls are too few to flag anyone at alpha=0.05, which needs 19"
    with pytest.warns(UserWarning, match=message):
        norm = normative().fit(people(rng, 9))
    new = [USUAL, USUAL[:, ::-1]]
    with pytest.warns(UserWarning, match=message):
        scores = norm.decision_function(new)
    assert scores[0] > scores[1] > 0
    assert norm.set_params(alpha=0.1).predict(new).tolist() == [1, -1]


def test_bad_input(rng):
    controls = people(rng, 19)
    norm = normative().fit(controls)
    for call, message in [
        (lambda: normative("size"), '"level" or "shape"'),
        (lambda: normative(alpha=5), "0.05 is 5 %"),
        (lambda: normative().fit(as_cycles(USUAL)), "3 people or more, not 1"),
        (lambda: normative().fit(controls * [[1], [0], [1]]), r"ch2 of X\[0\] is zero"),
        (
            lambda: norm.predict(USUAL[:2]),
            "2 channels of 101 points, but the baseline has 3 of 101",
        ),
        (lambda: norm.predict(USUAL.T), "101 channels of 3 points"),
        (lambda: norm.predict(rng.normal(size=(1, 3, 101))), "must be envelopes"),
        (lambda: norm.predict([USUAL, USUAL * np.nan]), r"X\[1\]\[0, 0\] is nan"),
        (lambda: normative().predict(USUAL), "not fitted"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(UserWarning, match="a profile twice"):
        normative().fit([*controls, controls[0]])


def test_shoulder_patients_are_found(data):
    auc, found, false_alarms = study.shoulder(data, "level")
    assert auc >= 0.90
    assert found >= 70
    assert false_alarms <= 10


@pytest.mark.parametrize(
    ("scale", "floors"), [("level", (0.95, 0.92, 0.95)), ("shape", (0.97, 0.96, 0.99))]
)
def test_other_gaits_are_found(data, scale, floors):
    strides = study.strides(data)
    for task, floor in zip(study.TASKS, floors, strict=True):
        auc, _, false_alarms = study.gait(strides, task, scale)
        assert auc >= floor
        assert false_alarms <= 10


def test_a_stored_norm_opens():
    norm = mk.load(Path(__file__).parent / "frozen" / "normative.mkm")
    person = mk.Recording(np.outer([0.025, 0.1], np.ones(5)), 4, ["GM", "TA"], "mV")
    assert_allclose(norm.z(person)[0, :, 0], [7.5 / np.std([1, 2, 3, 4], ddof=1), 0], atol=1e-9)
    assert (norm.p_value(person), norm.predict(person)) == ([0.2], [-1])


@pytest.mark.parametrize("vague", [{"names": ["ch1", "ch2", "ch3"]}, {"unit": ""}])
def test_a_first_control_without_names_or_units_does_not_hide_the_others(rng, vague):
    first, person, *others = people(rng, 20)
    norm = normative().fit([as_cycles(first, **vague), *map(as_cycles, others)])
    turned = as_cycles(person[::-1] / 1000, NAMES[::-1], "mV")
    assert_allclose(norm.z([turned]), norm.z([as_cycles(person)]))
