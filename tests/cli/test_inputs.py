"""What the commands take from files: channels, units, rates, labels, targets and parts."""

import ast
import json
from pathlib import Path

import numpy as np
import pytest

import myokern as mk
from myokern.cli import main
from myokern.cli._parser import build_parser

PERSON = mk.datasets.simulate(classes=3, channels=4, repetitions=4, duration=1)
NAMES = ["Flexor", "Extensor", "Brachio", "Pronator"]
QUICK = "--recipe hudgins_lda"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives the command's JSON, or None if it failed, and what it said on standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more, "--json"])
        out, err = capsys.readouterr()
        return (None if status else json.loads(out)), err

    return run


def table(name, **columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)).replace("nan", "") for row in rows)]
    Path(name).write_text("\n".join(lines) + "\n", "utf-8")


def write(name, names=NAMES, order=(0, 1, 2, 3), unit="uV", fs=1000, part=slice(None), seed=0):
    x = PERSON.data[list(order), part] * {"uV": 1, "mV": 1e-3, "N": 1}[unit]
    x = np.roll(x, 37 * seed, axis=1) * np.linspace(1, 1 + seed / 9, x.shape[1])
    tags = {"label": PERSON.labels[part], "repetition": PERSON.repetitions[part]}
    tags["force"] = PERSON.labels[part] + 0.5
    np.savez(name, emg=x, fs=fs, channels=[names[i] for i in order], units=[unit] * 4, **tags)


def same(a, b):
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list):
        return len(a) == len(b) and all(map(same, a, b))
    return a == (pytest.approx(b, rel=1e-5, abs=1e-9) if isinstance(a, float) else b)


#: Each applies the model m to b.npz, or joins that with a.npz. The last line shows the result.
COMMANDS = {
    "train": (f"train a.npz b.npz {QUICK} -f -o n", "predict n a.npz"),
    "train filtered": (f"train a.npz b.npz {QUICK} --band 20,400 -f -o n", "predict n a.npz"),
    "evaluate": (f"evaluate a.npz b.npz {QUICK}",),
    "evaluate targets": ("evaluate a.npz b.npz --recipe proportional --targets force",),
    "features": ("features a.npz b.npz --features MAV,WL",),
    "predict": (f"train a.npz {QUICK} -f -o m", "predict m b.npz"),
    "predict filtered": (f"train a.npz {QUICK} --notch 50 -f -o m", "predict m b.npz"),
    "predict targets": (
        "train a.npz --recipe proportional --targets force -f -o m",
        "predict m b.npz --targets force",
    ),
    "adapt": ("train a.npz --recipe robust -f -o m", "adapt m b.npz -f -o n", "predict n a.npz"),
    "export": (f"train a.npz {QUICK} -f -o m", "export m b.npz -f -o m.mkt"),
    "screen": ("screen b.npz --baseline h?.npz",),
}


def test_no_command_is_missed():
    alone = "info check fatigue compress decompress convert bench-codecs watch record replay"
    elsewhere = "demo run"  # below, and in tests/live
    found = next(action.choices for action in build_parser()._actions if action.choices)
    assert {*found} == {*f"{alone} {elsewhere}".split(), *(key.split()[0] for key in COMMANDS)}


@pytest.mark.parametrize(
    ("command", "named"),
    [*((key, True) for key in COMMANDS), *((key, False) for key in ("predict", "features"))],
)
def test_order_units_and_rate_are_checked_by_every_command(run, command, named):
    names = NAMES if named else ["ch1", "ch2", "ch3", "ch4"]
    write("a.npz", names, part=slice(6000))
    for seed in range(6 * (command == "screen")):
        write(f"h{seed}.npz", names, part=slice(6000), seed=seed)

    def results(**changes):
        write("b.npz", names, part=slice(6000, None), **changes)
        for line in COMMANDS[command]:
            result, err = run(line)
            if result is None:
                return err
        return result

    expected = results()
    assert not isinstance(expected, str), expected
    assert same(results(order=(2, 3, 0, 1), unit="mV"), expected)
    for change, words in [({"fs": 2000}, "2000 Hz"), ({"unit": "N"}, "is in N")]:
        message = results(**change)
        assert all(word in message for word in ("error", "b.npz" * (command != "export"), words))


def test_demo_joins_files_as_the_others_do(run):
    write("a.npz", part=slice(6000))
    write("b.npz", part=slice(6000, None), order=(2, 3, 0, 1), unit="mV")
    expected = mk.evaluate.holdout(mk.recipes.hudgins_lda(1000), *PERSON.windows(256, 128))
    assert run("demo a.npz b.npz")[0]["accuracy"]["hudgins_lda"] == expected.accuracy
    write("b.npz", fs=500)
    assert "500 Hz" in run("demo a.npz b.npz")[1]


def test_a_trained_model_knows_its_input_in_python_too(run):
    write("a.npz")
    write("b.npz", order=(2, 3, 0, 1), unit="mV")
    for filters in ("", "--band 20,400"):
        run(f"train a.npz {QUICK} {filters} -f -o m")
        expected = run("predict m a.npz")[0][0]["labels"]
        assert mk.stream.Stream("m", 128).push(mk.read("b.npz")).tolist() == expected


@pytest.mark.parametrize(
    ("headings", "target"),
    [
        *((("ch1", "ch2", "force (N)"), key) for key in ["force", "force (N)", "FORCE", "3", "-1"]),
        (("ch1", "ch2", "ch3"), "3"),
        (("ch1", "ch2", "ch3"), "ch3"),
        (("EMG a", "EMG b", "force"), "3"),
        (("a", "b", "target"), "target"),
        (("a", "b", "target"), "3"),
    ],
)
def test_a_target_is_never_an_input(run, rng, headings, target):
    t = np.arange(6000) / 200
    columns = dict(zip(headings, [*rng.normal(size=(2, 6000)), 2 + np.sin(t)], strict=True))
    for name, part in (("a.csv", slice(3000)), ("b.csv", slice(3000, None))):
        table(name, time=t[part], **{key: values[part] for key, values in columns.items()})
    options = ["--recipe", "proportional", f"--targets={target}"]
    for picked in ([], ["--channels", ",".join(headings)]):
        result, err = run("evaluate a.csv b.csv", *options, *picked)
        assert result["r2"] < 0.1, err
    facts, _ = run("train a.csv -o m", *options)
    assert facts["channels"] == list(headings[:2])
    expected = mk.load("m").predict(mk.windows(mk.read("b.csv", channels=[0, 1]).data, 100, 50))
    for more in ([], options[2:]):
        (result,), err = run("predict m b.csv", *more)
        np.testing.assert_allclose(result["outputs"], expected.reshape(-1, 1))
        assert (result["r2"] is None, err) == (not more, "")


def test_targets_keep_their_order_and_units(run, rng):
    t = np.arange(6000) / 200
    u, v = 1.2 + np.sin(t * [[0.5], [0.8]])
    emg = {"time": t, "a": u * rng.normal(size=6000), "b": v * rng.normal(size=6000)}
    table("a.csv", **emg, **{"u (N)": u, "v (N)": v}, copy=u)
    table("b.csv", **emg, **{"v (kN)": v / 1000, "u (N)": u})
    facts, err = run("train a.csv b.csv --recipe proportional --targets u,v -o m")
    assert facts["channels"] == ["a", "b"]
    assert "copy is the same as a target" in err
    assert run("predict m b.csv --targets v,u")[0][0]["r2"] > 0.8


@pytest.mark.parametrize(
    ("pattern", "name", "tags", "doubted"),
    [
        ("{label}_{rep}.csv", "wrist_flexion_1.csv", ("wrist_flexion", 1), False),
        ("{label}_{rep}", "wrist_flexion_12.csv", ("wrist_flexion", 12), False),
        ("{label}-{rep}", "wrist-flexion-1.csv", ("wrist-flexion", 1), False),
        ("{label}{rep}", "fist12.csv", ("fist", 12), False),
        ("{rep}_{label}", "1_wrist_flexion.csv", ("wrist_flexion", 1), False),
        ("{who}_{label}_{rep}", "s1_wrist_flexion_1.csv", ("wrist_flexion", 1), False),
        ("{label}_{rep}", "3_07.csv", (3, 7), False),
        ("{label}_{rep}", "wrist_flexion_take1.csv", ("wrist_flexion", "take1"), True),
        ("{label}_{rep}", "finger_1_2.csv", ("finger_1", 2), True),
        ("{label}_{rep}", "grip_1_again.csv", ("grip", "1_again"), True),
        ("{label}_*", "grip_2024_01_05.csv", ("grip", None), True),
        ("{label}", "wrist_flexion.csv", ("wrist_flexion", None), False),
    ],
)
def test_a_label_may_hold_the_separator(tmp_path, recwarn, pattern, name, tags, doubted):
    table(tmp_path / name, time=[0, 0.01, 0.02], emg=[3, 1, 2])
    ((_, recording, _),) = mk.datasets.read_files(tmp_path, pattern=pattern)
    marks = recording.repetitions
    assert (recording.labels[0], None if marks is None else marks[0]) == tags
    assert any("could be" in str(warning.message) for warning in recwarn) == doubted


@pytest.mark.parametrize("spelling", ["0", "0.0", "00"])
def test_a_label_is_ignored_beside_an_empty_cell(run, spelling):
    labels = PERSON.labels.astype(float)
    labels[[128, 1500]] = np.nan
    table("a.csv", **dict(zip(NAMES, PERSON.data, strict=True)), label=labels)
    options = f"a.csv --fs 1000 --ignore {spelling}"
    assert run(f"train {options} {QUICK} -o m")[0]["classes"] == [1, 2]
    assert set(run(f"features {options}")[0]["label"]) == {1, 2, None}
    assert run(f"predict m {options}")[0][0]["accuracy"] > 0.85
    assert "no label Rest to ignore: they are" in run(f"evaluate {options},Rest {QUICK}")[1]


@pytest.mark.parametrize("command", ["features", "predict m", "predict r", "fatigue"])
def test_rows_go_to_an_npz(run, command):
    write("a.npz")
    run(f"train a.npz {QUICK} -o m")
    run("train a.npz --recipe proportional --targets force -o r")
    for name in ("out.npz", "out.csv"):
        result, err = run(f"{command} a.npz -o {name}")
        assert result, err
    with np.load("out.npz") as arrays:
        assert arrays["file"].tolist() == ["a.npz"] * (Path("out.csv").read_text().count("\n") - 1)


def test_filters_go_into_the_model(run):
    write("a.npz")
    run(f"train a.npz {QUICK} --band 30,300 --notch 50,100 -o m")
    design = mk.preprocess.bandpass_sos(1000, 30, 300), mk.preprocess.notch_sos(1000, 50)
    sos = np.vstack([*design, mk.preprocess.notch_sos(1000, 100)])
    expected = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), sos, hop=128).fit(PERSON)
    np.testing.assert_array_equal(mk.model_info("m").sos, sos)
    np.testing.assert_allclose(mk.load("m").model[-1].coef_, expected.model[-1].coef_)
    assert run("predict m a.npz")[0][0]["labels"] == expected.predict(PERSON).tolist()
    assert "below fs / 2" in run(f"train a.npz {QUICK} --band 600,900 -o n")[1]
    assert "two edges" in run(f"train a.npz {QUICK} --band 20 -o n")[1]


def test_an_analysis_takes_a_filtered_part(run):
    write("a.npz")
    result, _ = run("features a.npz --features RMS --start 1500ms --stop 4 --band 30, --notch 60")
    x = mk.preprocess.bandpass(PERSON.data[:, 1500:4000], 1000, 30, None)
    x = mk.preprocess.notch(x, 1000, 60)
    np.testing.assert_allclose(
        result["values"], mk.features.extract(mk.windows(x, 256, 128), "RMS")
    )
    assert (result["start_s"][0], result["label"][0]) == (1.5, 1)
    assert run(f"train a.npz {QUICK} --stop 2 -o m")[0]["classes"] == [0, 1]
    (result,), _ = run("predict m a.npz --start 4 --stop 5")
    assert (result["start_s"][0], result["label"], result["accuracy"]) == (4, 1, 1)
    assert "a.npz: 20 to 12 s holds no sample" in run("features a.npz --start 20")[1]


def test_a_training_set_from_a_folder(tmp_path):
    for i, (x, label, _) in enumerate(zip(*mk.preprocess.cut(PERSON), strict=True)):
        np.savez(tmp_path / f"{label}_take{i}.npz", emg=x, fs=1000, channels=NAMES)
    made = mk.datasets.training_set(tmp_path, "200ms", pattern="{label}_*", ignore=0)
    windows, labels, repetitions = PERSON.windows(200, 100, ignore=0)
    order = np.argsort(labels, kind="stable")
    for mine, theirs in zip(made[:3], (windows, labels, repetitions), strict=True):
        np.testing.assert_array_equal(mine, theirs[order])
    model = mk.recipes.hudgins_lda(1000).fit(made.windows, made.labels)
    assert mk.Montage.of(model).channels == made.montage.channels == NAMES


def test_the_command_line_uses_only_the_public_api():
    """`_base` holds what every package shares, such as the atomic write."""
    folder, private = Path(mk.cli.__file__).parent, []
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            depth = len(path.relative_to(folder).parts)
            if isinstance(node, ast.ImportFrom) and node.level > depth:
                parts = [*(node.module or "").split("."), *(alias.name for alias in node.names)]
                if parts[0] != "_base" and any(p[:1] == "_" != p[-1] for p in parts):
                    private.append(f"{path.name}: {ast.unparse(node)}")
    assert private == []
