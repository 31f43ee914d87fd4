"""The formats: which are read, by whom, and how a file's is told."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from . import _arrays, _binary, _text
from ._source import Options, Source
from ._vendors import ARRAY_EXPORTS, TEXT_EXPORTS


class Format(NamedTuple):
    read: Callable[[Path, Options], Source]
    suffixes: tuple[str, ...]
    #: How its files start.
    starts: tuple[bytes, ...] = ()


_read_numpy = partial(_arrays.read_numpy, exports=ARRAY_EXPORTS)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", *(suffix for e in TEXT_EXPORTS for suffix in e.suffixes))
FORMATS = {
    "NPY": Format(_read_numpy, (".npy",), (b"\x93NUMPY",)),
    "NPZ": Format(_read_numpy, (".npz",)),
    "MAT": Format(
        partial(_arrays.read_mat, exports=ARRAY_EXPORTS), (".mat",), (b"MATLAB 5.0", b"MATLAB 7.3")
    ),
    "HDF5": Format(
        partial(_arrays.read_hdf5, exports=ARRAY_EXPORTS), (".h5", ".hdf5", ".nwb"), (b"\x89HDF",)
    ),
    "WAV": Format(_binary.read_wav, (".wav",), (b"RIFF", b"RIFX", b"RF64", b"BW64")),
    "EDF": Format(_binary.read_edf, (".edf", ".bdf", ".rec"), (b"\xffBIOSEMI",)),
    "WFDB": Format(_binary.read_wfdb, (".hea",)),
    "C3D": Format(_binary.read_c3d, (".c3d",)),
    "XDF": Format(_binary.read_xdf, (".xdf", ".xdfz"), (b"XDF:",)),
    "BIOPAC": Format(_binary.read_acq, (".acq",)),
    "Spike2": Format(_binary.read_smr, (".smr",)),
    "BrainVision": Format(
        _binary.read_brainvision, (".vhdr",), (b"Brain Vision Data", b"BrainVision Data")
    ),
    "TDMS": Format(_binary.read_tdms, (".tdms",), (b"TDSm",)),
    "Parquet": Format(_binary.read_parquet, (".parquet",), (b"PAR1",)),
    "xlsx": Format(partial(_text.read_xlsx, exports=TEXT_EXPORTS), (".xlsx", ".xlsm")),
    "myo": Format(_binary.read_myo, (".myo",), (b"\x89MYO",)),
    "text": Format(partial(_text.read_text, exports=TEXT_EXPORTS), _TEXT_SUFFIXES),
}
SUFFIXES = frozenset(suffix for format in FORMATS.values() for suffix in format.suffixes)

#: A file of samples or markers is read through the header beside it.
_HEADERS = {"": (".hea",), ".dat": (".hea", ".vhdr"), ".eeg": (".vhdr",), ".vmrk": (".vhdr",)}

_EXPORT = "export it as text, MAT or EDF"
_THROUGH = "open it with {}, and pass the result to Recording.of"
#: Formats that are not read: what each is, what to do, its suffixes, and how its files start.
#: A suffix counts only for a file that is not text.
_FOREIGN: list[tuple[str, str, str, tuple[bytes, ...]]] = [
    ("a 64-bit Spike2 file", "export it as .smr or MAT", ".smrx", ()),
    ("a CED Signal file", _EXPORT, ".cfs", (b"CEDFILE",)),
    ("a LabChart document", _EXPORT, ".adicht .adidat .adibin", (b"CFWB",)),
    ("a Delsys recording", _EXPORT, ".hpf .shpf .delsys", ()),
    ("an OTBiolab recording", _EXPORT, ".otb .otb+ .otb4", ()),
    ("a BTS recording", "export it as .emt or C3D", ".tdf", ()),
    ("a binary Motion Analysis file", "export it as .anc or C3D", ".anb", ()),
    ("a TRC file of marker positions", "name the trial's .anc or C3D", "", (b"PathFileType",)),
    ("a TMSi Poly5 file", _EXPORT, ".poly5", (b"POLY SAMPLE FILE",)),
    ("a GDF file", _THROUGH.format("MNE"), ".gdf", (b"GDF 1", b"GDF 2")),
    ("a FIF file", _THROUGH.format("MNE"), ".fif", ()),
    ("a Neuroscan or ANT file", _THROUGH.format("MNE"), ".cnt", ()),
    ("the samples of an EEGLAB set", _THROUGH.format("MNE"), ".fdt", ()),
    ("an .eeg file with no header", "put its .vhdr beside it, or export it as EDF", ".eeg", ()),
    ("an Axon file", _THROUGH.format("neo"), ".abf", (b"ABF ", b"ABF2")),
    ("an Intan file", _THROUGH.format("neo"), ".rhd .rhs", ()),
    ("a Blackrock file", _THROUGH.format("neo"), ".nev .ns2 .ns3 .ns4 .ns5 .ns6", ()),
    ("the index of a TDMS file", "name the .tdms", "", (b"TDSh",)),
    ("a classic netCDF file", _THROUGH.format("xarray"), "", (b"CDF\x01", b"CDF\x02", b"CDF\x05")),
    ("an Arrow or Feather table", "save it as Parquet", ".feather .arrow", (b"ARROW1",)),
    ("an SQLite database", "export its table as CSV", "", (b"SQLite format 3",)),
    ("an R data file", "save it as CSV or Parquet", ".rds .rdata .rda", ()),
    ("a pickle", "save it as NPZ, since pickles can run code", ".pkl .pickle",
     (b"\x80\x04", b"\x80\x05")),
    ("an OpenDocument workbook", "save it as xlsx or CSV", ".ods", ()),
    ("an old or password-protected workbook", "save it as plain xlsx or CSV", "",
     (b"\xd0\xcf\x11\xe0",)),
    ("compressed audio", "convert it to WAV", ".mp3 .m4a", (b"fLaC", b"OggS")),
    ("a PDF document", "name the recording itself", "", (b"%PDF-",)),
    ("XML or a web page", "export the table as CSV", "",
     (b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html")),
    ("a compressed archive", "unpack it", "",
     (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")),
]  # fmt: skip


def identify(path: Path) -> tuple[Path, str]:
    """The file to open and its format: by its first bytes if they tell, else by its suffix."""
    suffix = path.suffix.lower()
    for other in _HEADERS.get(suffix, ()) if path.name else ():
        if path.with_suffix(other).is_file():
            return identify(path.with_suffix(other))
    with path.open("rb") as file:
        start = file.read(512).removeprefix(b"\xef\xbb\xbf")
    if not start:
        raise ValueError(f"{path}: the file is empty")
    if name := next((name for name, f in FORMATS.items() if start.startswith(f.starts)), None):
        return path, name
    name = next((name for name, f in FORMATS.items() if suffix in f.suffixes), "text")
    binary = min(start) < ord("\t") and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
    for what, advice, suffixes, starts in _FOREIGN:
        if start.startswith(starts) or (binary and suffix in suffixes.split()):
            raise ValueError(f"{path}: this is {what}, which myokern does not read: {advice}")
    if suffix in (".json", ".jsonl") and start.lstrip().startswith((b"{", b"[")):
        raise ValueError(
            f"{path}: this is JSON, which myokern does not read: save it as CSV or NPZ"
        )
    if name in ("NPY", "NPZ") and not start.startswith(b"PK"):
        raise ValueError(
            f"{path}: this is not a NumPy file; if it is a pickle, those are never loaded"
        )
    if name == "text" and start.startswith(b"PK\x03\x04"):
        raise ValueError(
            f"{path}: this is a zip archive: unpack it, or name it .xlsx or .npz if it is one"
        )
    return path, name
