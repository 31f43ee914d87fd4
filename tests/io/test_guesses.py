"""Nothing passes for signal by its place alone: clocks, headers, settings, other formats."""

import numpy as np
import pytest

import myokern as mk
from io_support import FS, rows, save_mat_5
from myokern.io import ReadWarning

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(6)
X = RNG.normal(0, 50, (2, 600)).round(3)
T = np.arange(600) / 200
UNIX = 1.7e9 + T


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return mk.read(tmp_path / name, **options)

    return read


def table(*columns, header=""):
    lines = (",".join(map(repr, row)) for row in zip(*(c.tolist() for c in columns), strict=True))
    return "\n".join([header] * bool(header) + [*lines]) + "\n"


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("", UNIX),
        ("", (UNIX * 1000).round().astype(int)),
        ("", (1.7e9 + T // 0.04 * 0.04).round(3)),  # in bursts
        ("host", UNIX),
        ("emg_t", T),
        ("t_rel_s", T),
        ("arrived ms", T * 1000),
        ("t_us", (T * 1e6).round().astype(int)),
    ],
)
def test_a_column_that_only_rises_gives_the_rate(read, place, name, times):
    columns, names = [*X], ["a", "b"]
    columns.insert(place, times), names.insert(place, name)
    rec = read(table(*columns, header=",".join(names) if name else ""))
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), pytest.approx(200, rel=2e-3))
    assert rec.channels == (["a", "b"] if name else ["ch1", "ch2"])


@pytest.mark.parametrize("first_day", [45_000, 739_000])
def test_days_as_excel_and_matlab_count_them(read, first_day):
    assert read(table(first_day + T / 86400, *X)).fs == 200


@pytest.mark.parametrize("stamp", ["14:02:{:06.3f} -> ", "[2024-01-01 14:02:{:06.3f}] "])
def test_a_serial_monitor_stamps_the_first_value(read, stamp):
    rec = read("".join(stamp.format(t) + f"{a},{b}\n" for t, a, b in zip(T, *X, strict=True)))
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 200, ["ch1", "ch2"])


def test_a_clock_with_a_unit_that_is_no_time(read):
    assert read(table(*X, UNIX, header="# Units: mV")).channels == ["ch1", "ch2"]
    with pytest.warns(ReadWarning, match="'cpu' only rises"):
        rec = read(table(*X, T * 1e6, header="a,b,cpu\nmV,mV,ticks"), fs=200)
    assert rec.channels == ["a", "b"]


def test_two_clocks_and_a_counter_that_wraps(read):
    rec = read(table(UNIX, T, *X, np.arange(600) % 256, header="t_unix,t_rel_s,a,b,pkt"))
    assert (rec.fs, rec.channels, rec.omitted) == (200, ["a", "b"], ["pkt"])


def test_a_clock_with_no_other_evidence_is_a_guess(read):
    with pytest.warns(ReadWarning, match="'when' only rises, so it is taken for a clock"):
        assert read(table(*X, T, header="a,b,when")).fs == 200
    with pytest.raises(ValueError, match="'column 3' does not count seconds"):
        read(table(*X, np.arange(600) * 5))


def test_a_ramp_beside_a_clock_does_not_give_the_rate(read):
    text = table(T, X[0], T / 7, X[1], header="time,a,force,b")
    with pytest.warns(ReadWarning, match="'force' only rises"):
        rec = read(text)
    assert (rec.fs, rec.channels, rec.omitted) == (200, ["a", "b"], ["force"])
    assert read(text, channels=["force", "b"]).fs == 200
    assert read(text.replace("force", "force (N)")).channels == ["a", "force", "b"]


def test_the_number_of_a_part_gives_no_rate(read):
    for name in ("epoch", "lap", ""):
        with pytest.raises(ValueError, match="no sampling rate"):
            read(table(*X, np.arange(600) // 25 * 2, header=name and f"a,b,{name}"))


def test_labels_with_no_name_are_doubted(read):
    with pytest.warns(ReadWarning, match="seldom change.*pass labels=2"):
        assert len(read(table(*X, np.repeat([0, 3, 1], 200)), fs=200).channels) == 3


def test_a_clock_in_a_matrix_or_beside_it(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([*X, UNIX]))
    save_mat_5(tmp_path / "b.mat", {"emg": X, "t_rel_ms": T * 1000})
    np.savez(tmp_path / "c.npz", left=X[0], right=X[1], host=UNIX, units="mV")
    for name in ("a.npy", "b.mat", "c.npz"):
        rec = mk.read(tmp_path / name)
        assert (rec.data.tolist(), rec.fs) == (X.tolist(), 200)


@pytest.mark.parametrize("above", ["", "=~=~= PuTTY log =~=~=\n", "a,b,c,d,e\n"])
@pytest.mark.parametrize("lost", [1, 2, 3, 4])
def test_a_capture_that_starts_within_a_row(read, above, lost):
    x = RNG.integers(100, 1000, (5, 80))
    with pytest.warns(ReadWarning, match=f"line {1 + bool(above)} .*left out"):
        rec = read(above + table(*x)[4 * lost + 1 :], fs=FS)
    np.testing.assert_array_equal(rec.data, x[:, 1:])


@pytest.mark.parametrize(("first", "end"), [("12", ""), ("12,", ",")])
def test_the_end_of_a_row_of_two(read, first, end):
    with pytest.warns(ReadWarning, match="line 1 .*left out"):
        assert read(f"{first}\n" + rows(X, "", end), fs=FS).data.tolist() == X.tolist()


@pytest.mark.parametrize("decimals", [1, 3])
@pytest.mark.parametrize("index", [False, True])
def test_the_header_of_pandas_counts_the_columns(read, decimals, index):
    x = RNG.normal(0, 3, (4, 70)).round(decimals)
    text = table(np.arange(70), *x, header=",0,1,2,3") if index else table(*x, header="0,1,2,3")
    with pytest.warns(ReadWarning, match="line 1 counts the columns"):
        np.testing.assert_array_equal(read(text, fs=FS).data, x)


@pytest.mark.parametrize("x", [X[:1], X, RNG.integers(-99, 99, (3, 50))])
def test_where_that_could_be_a_sample_there_is_a_warning(read, x):
    with pytest.warns(ReadWarning, match="line 1 .*may be a header"):
        read(table(*x, header=",".join(map(str, range(len(x))))), fs=FS)


@pytest.mark.parametrize(
    ("header", "names", "units"),
    [
        ("# Resolution:= 12\n# Labels:= EMG", ["EMG"], [""]),
        ("# Labels:= EMG\n# Units:= mV", ["EMG"], ["mV"]),
        ("# Resolution:= 12", ["ch1"], [""]),
        ("# Channels: 1", ["ch1"], [""]),
        ("% columns: TA (mV), SOL\n% gain: 2", ["TA", "SOL"], ["mV", ""]),
        ("# Labels:= TA\tSOL", ["TA", "SOL"], ["", ""]),
    ],
)
def test_names_in_a_comment(read, header, names, units):
    rec = read(table(*X[: len(names)], header=f"# Sampling Rate (Hz):= 1000.00\n{header}"))
    assert (rec.fs, rec.channels, rec.units) == (1000, names, units)


def test_a_short_table_in_a_long_file(read):
    text = "".join(f"Some setting is called number {i}\n" for i in range(40)) + rows(X[:, :6])
    with pytest.raises(ValueError, match="6 rows from line 41, below 40 other lines"):
        read(text)
    with pytest.warns(ReadWarning, match="check that those are the samples"):
        read(text, fs=FS)
    with pytest.raises(ValueError, match="line 2 reads 'Ch1=1,-90,-72': these are settings"):
        read("[Coordinates]\n" + "".join(f"Ch{i}=1,-90,-72\n" for i in range(1, 9)), fs=FS)
    with pytest.warns(ReadWarning, match="60 columns and 2 rows.*time_axis=1"):
        read(rows(X[:, :60].T), fs=FS)


def test_a_small_array_in_a_large_file(tmp_path):
    save_mat_5(path := tmp_path / "a.mat", {"wave": X[0], "codes": np.eye(5, 4)})
    with pytest.raises(
        ValueError, match="'codes', with 5 samples.*'wave' is far larger.*variable="
    ):
        mk.read(path)
    with pytest.warns(ReadWarning, match="'wave' is far larger"):
        mk.read(path, fs=FS)
    assert mk.read(path, fs=FS, variable="wave").data.shape == (1, 600)


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("a.smrx", b"S64pl\0\0\0", "64-bit Spike2"),
        ("a.adicht", b"\1\0\0\0" * 9, "LabChart document"),
        ("a.otb+", b"a.sig\0\0\0", "OTBiolab"),
        ("a.dat", b"POLY SAMPLE FILEversion 2.03", "Poly5"),
        ("a.trc", b"PathFileType\t4\n1\t2\t3\n", "marker positions"),
        ("a.xls", b"\xd0\xcf\x11\xe0\0", "old or password-protected workbook"),
        ("a.json", b'{"emg": [\n1,\n2,\n3]}', "JSON"),
        ("a.csv", b"<!DOCTYPE html>\n1\n2\n", "web page"),
    ],
)
def test_a_known_format_is_refused_by_name(read, name, content, what):
    with pytest.raises(ValueError, match=f"{name[:5]}.*: this is .*{what}.*does not read"):
        read(content, name, fs=FS)


def test_the_time_of_each_packet_is_a_clock(tmp_path, rng):
    x, packets = rng.normal(size=(3000, 2)), np.arange(3000) // 128 * 0.128
    table = np.column_stack([x, packets])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="a,b,rx", comments="")
    with pytest.warns(UserWarning, match="rx"):
        assert mk.read(tmp_path / "log.csv", fs=1000).channels == ["a", "b"]
