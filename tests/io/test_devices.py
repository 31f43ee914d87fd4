"""Makers' text exports: made-up files in each layout and its other versions, then real ones."""

import json
from contextlib import nullcontext

import numpy as np
import pytest

import myokern as mk
from myokern.io import ReadWarning

pytestmark = pytest.mark.filterwarnings("error")

A, B = [0.5, -0.25, 0.125, -0.75], [1.5, 2.5, -3.5, 0.25]


def rows(template, slow="9.8"):
    """Four rows, of which the slow channel fills two."""
    return "".join(
        template.format(
            i=i, t=i / 2000, a=a, b=b, s=slow if i < 2 else "", u=i / 1000 if i < 2 else ""
        )
        + "\n"
        for i, (a, b) in enumerate(zip(A, B, strict=True))
    )


def plux(position, sensors, columns):
    return {"position": position, "sampling rate": 2000, "sensor": sensors, "column": columns}


DISCOVER = "Application:, Trigno Discover (2.1)\nDate/Time:, 1/2/2024 10:00:00\n"
VICON = (
    "Devices\n2000\n,,Plate - Force,Trigno EMG - Voltage,\nFrame,Sub Frame,Fz,TA,SOL\n,,N,V,V\n"
    + rows("1,{i},700,{a},{b}")
)
MARKERS = "Trajectories\n100\n,,S:HEEL,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n" + "1,0,2,3,4\n" * 200

EXPORTS = {
    "Discover": (
        DISCOVER + "Collection Length (seconds):, 0.002\nEMG left (1), , Right (2)\n"
        "sensor mode: 45, , sensor mode: 40\nEMG 1 (mV), ACC X (G), EMG 1 (mV)\n"
        "2000 Hz, 1000 Hz, 2000 Hz\n" + rows("{a},{s},{b}"),
        ["EMG left (1): EMG 1", "Right (2): EMG 1"],
        "mV",
    ),
    "Discover with times, periods and markers": (
        DISCOVER + "L (1), , R (2), \nsensor mode: 40, , sensor mode: 40, \n"
        "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)\n"
        ", 2000 Hz, , 2000 Hz\n, 0.0005 s, , 0.0005 s, , Type, Time (s)\n"
        + rows("{t}, {a}, {t}, {b}, , {s}, {u}", "General"),
        ["L (1): EMG 1", "R (2): EMG 1"],
        "mV",
    ),
    "EMGworks": (
        'X[s],"S1: EMG 1",X[s],"S1: ACC.X 1",X[s],"S2: EMG 2"\n' + rows("{t},{a},{u},{s},{t},{b}"),
        ["S1: EMG 1", "S2: EMG 2"],
        "",
    ),
    "EMGworks with descriptions": (
        "".join(
            f"Label: {name} Sampling frequency: {fs} Number of points: 4 X start: 0.0 "
            "Unit: V Domain Unit: s\n"
            for name, fs in [
                ("L: EMG 1", "2.0e+003"),
                ("L: ACC X 1", "1e+003"),
                ("R: EMG 2", "2e3"),
            ]
        )
        + "X [s],L: EMG 1,X [s],L: ACC X 1,X [s],R: EMG 2\n"
        + rows("{t},{a},{u},{s},{t},{b}"),
        ["L: EMG 1", "R: EMG 2"],
        "V",
    ),
    "Biometrics": (
        "File Name: walk.log\n"
        "Channel 3: 'Knee', 2 values, engineering units: deg, no filters, "
        "extrapolated from 50 to 2000 samples per second.\n"
        "Channel 4: 'Recto Femoral', 4 values, engineering units: mV, no filters.\n"
        "Channel 6: 'VM', 4 values, engineering units: mV, no filters.\n"
        "Digitals combined (event=16): 4 values, .\n\n" + rows("10\t{a}\t{b}\t0") + "\t\t\t0\n",
        ["Recto Femoral", "VM"],
        "mV",
    ),
    "OpenSignals with two devices": (
        "# OpenSignals Text File Format. Version 1\n# "
        + json.dumps(
            {
                "B": plux(1, ["EMGBIT"], ["nSeq", "I1", "A1"]),
                "A": plux(0, ["ECG", "EMG"], ["nSeq", "DI", "CH1", "CH2"]),
            }
        )
        + "\n# EndOfHeader\n"
        + rows("{i}\t0\t77\t{a}\t{i}\t1\t{b}\t"),
        ["A: CH2", "B: A1"],
        "",
    ),
    "OpenBCI": (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 2000 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp\n"
        + rows("{i}, {a}, {b}, 0.1, 0, 1557936053329"),
        ["EXG Channel 0", "EXG Channel 1"],
        "uV",
    ),
    "OpenBCI with no names": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 2000.0 Hz\n"
        "%First Column = SampleIndex\n" + rows("{i}, {a}, {b}, 0.1, 0.2, 0.3, 12:00:53.329"),
        ["EXG Channel 0", "EXG Channel 1"],
        "uV",
    ),
    "Vicon": (VICON + "\n" + MARKERS, ["TA", "SOL"], "V"),
    "Vicon with markers first": (MARKERS + "\n" + VICON, ["TA", "SOL"], "V"),
    "Vicon with events first": (
        "Events\n100\nSubject,Context,Name,Time (s)\nS,Left,Foot Strike,1.2\n\n" + VICON,
        ["TA", "SOL"],
        "V",
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("saved", ["as exported", "UTF-16", "spaced out", "in Europe"])
def test_exports(tmp_path, export, saved):
    text, channels, unit = EXPORTS[export]
    if saved == "spaced out":
        text = text.replace("\n", "\r\n\r\n")
    if saved == "in Europe":
        text = (text if "\t" in text else text.replace(",", ";")).replace(".", ",")
    path = tmp_path / "export.txt"
    path.write_bytes(text.encode("utf-16" if saved == "UTF-16" else "utf-8"))
    rec = mk.read(path)
    assert (rec.data.tolist(), rec.fs, rec.channels, rec.units) == (
        [A, B],
        2000,
        channels,
        [unit] * 2,
    )


def test_mixed_rates(tmp_path):
    path = tmp_path / "mixed.csv"
    path.write_text("X[s],EMG 1,X[s],EMG 2,X[s],EMG 3\n" + rows("{u},{s},{t},{a},{t},{b}"))
    with pytest.warns(ReadWarning, match="'EMG 1' at 1000 Hz"):
        assert mk.read(path).data.tolist() == [A, B]
    slow = mk.read(path, channels="EMG 1")
    assert (slow.data.tolist(), slow.fs) == ([[9.8, 9.8]], 1000)
    with pytest.warns(ReadWarning, match="at 2000 Hz"):
        assert mk.read(path, fs=1000).channels == ["EMG 1"]
    with pytest.raises(ValueError, match="differ in rate"):
        mk.read(path, channels=["EMG 1", "EMG 2"])


def test_a_vicon_export_of_markers_alone_is_refused(tmp_path):
    (tmp_path / "markers.csv").write_text(MARKERS)
    with pytest.raises(ValueError, match="no Devices section"):
        mk.read(tmp_path / "markers.csv")


@pytest.mark.parametrize(
    ("name", "library", "fs", "shape", "first", "unit", "start"),
    [
        ("biometrics.txt", None, 1000, (4, 9539), "RF", "mV", [-0.0008]),
        ("opensignals.txt", None, 1000, (1, 24150), "A1", "", [505, 505, 507]),
        ("openbci.txt", None, 250, (8, 1000), "EXG Channel 0", "uV", [61379.36]),
        ("delsys_discover.csv", None, 1925.9259, (8, 250), "EMG 01", "mV", [-0.0297093]),
        ("vicon_nexus.csv", None, 300, (8, 6), "VL", "V", [0.0037236]),
        ("biosemi.edf", "edfio", 2048, (4, 118784), "EXG1", "uV", [-0.25, -1.25, -5.75]),
        ("gait.c3d", None, 1000, (28, 4870), "F1X", "N", [-3.663]),
        ("emg_healthy.hea", "wfdb", 4000, (1, 50860), "EMG", "mV", [-0.0333, -0.035]),
        ("spikerbox.wav", None, 44100, (1, 94208), "ch1", "", [-10, -10, -9]),
    ],
)
def test_real_exports(data, name, library, fs, shape, first, unit, start):
    pytest.importorskip(library or "numpy")
    with pytest.warns(ReadWarning, match="force plates") if "c3d" in name else nullcontext():
        rec = mk.read(data / "files" / name)
    assert (rec.fs, rec.data.shape, rec.units[0]) == (fs, shape, unit)
    assert rec.channels[0].startswith(first)
    np.testing.assert_allclose(rec.data[0, : len(start)], start, rtol=2e-5)


def test_real_emgworks_export(data):
    with pytest.warns(ReadWarning, match="'Avanti sensor 1: EMG 1' at 1925.9 Hz"):
        rec = mk.read(data / "files/delsys_emgworks.csv")
    assert (rec.data.shape, rec.fs) == ((7, 200), pytest.approx(1259.26, abs=0.005))


def test_real_c3d_channels(data):
    path = data / "files/gait.c3d"
    picked = mk.read(path, channels=["LREC", "RREC"])
    with pytest.warns(ReadWarning, match="force plates, not muscles: F1X, F1Y, .*, M2Z; "):
        np.testing.assert_array_equal(picked.data, mk.read(path).data[12:14])


def test_real_workbook(data):
    pytest.importorskip("openpyxl")
    path = data / "files/isometric.xlsx"
    with pytest.raises(ValueError, match="DNM, EMG_VL, EMG_BF, EMG_TA, EMG_LG"):
        mk.read(path, fs=2000)
    rec = mk.read(path, fs=2000, sheet="EMG_VL")
    assert (rec.data.shape, rec.data[0, 0]) == ((4, 20001), pytest.approx(-88.937, abs=1e-3))


def test_real_ninapro_file(data):
    rec = mk.read(data / "ninapro_db1/S1_A1_E1.mat", fs=100)
    assert (rec.data.shape, rec.labels.max(), rec.repetitions.max()) == ((10, 101014), 12, 10)
