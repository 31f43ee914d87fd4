import json

import numpy as np

import myokern as mk
from myokern.cli import main


def test_from_training_to_an_image(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    person = mk.datasets.simulate(channels=3, repetitions=2, duration=1)
    np.savez("a.npz", emg=person.data, fs=person.fs, label=person.labels)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    assert run("train a.npz --recipe hudgins_lda -o hand.mkm")[0] == 0
    report = json.loads(run("export hand.mkm -o hand.mkt a.npz --hop 50ms --rest 1 --json")[1])
    assert (report["hop"], report["agreement"]) == (50, 1)
    assert report["flash"] == (tmp_path / "hand.mkt").stat().st_size
    stream = mk.tiny.Stream("hand.mkt")
    assert len(stream.push(person.data)) == report["decisions"]
    assert {event.label for event in stream.events()} == {0, 2, 3}

    assert "RAM:" in run("export hand.mkm -o 2nd-hand.h")[1]
    assert "model_2nd_hand_image[" in (tmp_path / "2nd-hand.h").read_text()
    assert "--force" in run("export hand.mkm -o hand.mkt")[2]
    assert "longer than the window" in run("export hand.mkm -o other.mkt --hop 1s")[2]
    assert not (tmp_path / "other.mkt").exists()
