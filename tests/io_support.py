"""Writers of every layout of text, and of the binary formats that no library writes oddly enough.

A writer of text takes EMG at 2000 Hz as `[channels, samples]`, and how many further lines of
header to write, in whatever way the layout can grow.
"""

import json
import struct

import numpy as np

FS = 2000


def rows(x, before="", after="", delimiter=",", first=0):
    """`before` and `after` may use the sample `i`, the time `t`, `ms`, `frame` and `sub`."""
    lines = []
    for i, row in enumerate(x.T.tolist(), start=first):
        fields = {"i": i, "t": f"{i / FS:.4f}", "ms": i / 2, "frame": 1 + i // 20, "sub": i % 20}
        values = delimiter.join(f"{value:.6f}" for value in row)
        lines.append(f"{before.format(**fields)}{values}{after.format(**fields)}\n")
    return "".join(lines)


def each(template, x, delimiter=","):
    return delimiter.join(template.format(c=c + 1, n=x.shape[1]) for c in range(len(x)))


def many(template, count):
    return "".join(template.format(i=i) + "\n" for i in range(count))


def plain(header):
    return lambda x, more: f"{many(header, more)}Time,{each('M{c}', x)}\n{rows(x, '{t},')}"


def frames(x, more):
    return f"{many('Note {i}', more)}Frame,Time,{each('M{c}', x)}\n{rows(x, '{i},{t},')}"


def labelled(x, more):
    return f"{many('Key{i},{i}', more)}label,t,{each('M{c}', x)}\n{rows(x, 'rest,{t},')}"


def biometrics(x, more):
    sentence = "Channel {c}: 'M{c}', {n} values, engineering units: mV, no filters.\n"
    return (
        f"File Name: a.log\n{many('Note {i}', more)}{each(sentence, x, '')}"
        "Channel 9: 'Knee', 1 values, engineering units: deg, no filters, extrapolated from 50 "
        "to 2000 samples per second.\n\n" + rows(x, "", "\t10.5", "\t")
    )


def biopac(x, more):
    return (
        f"walk.acq\n{many('Journal line {i}', more)}0.5 msec/sample\n{len(x)} channels\n"
        + each("M{c}, raw\nmV\n", x, "")
        + "milliSec\t" + each("CH{c}\t", x, "") + "\n\t" + each("{n}\t", x, "") + "\n"
        + rows(x, "{ms}\t", "\t", "\t")
    )  # fmt: skip


def biopac_untimed(x, more):
    described = each("M{c}\n\n", x, "")
    return (
        f"{many('Journal line {i}', more)}0.0005 sec/sample\n{len(x)} channels\n{described}"
        f"{each('CH{c},', x, '')}\n{each('{n} samples,', x, '')}\n{rows(x, '', ',')}"
    )


def bts(x, more):
    return (
        "BTS ASCII format\n\nType:         \tEmg tracks\nMeasure unit: \tmV\n\n"
        + many("Key {i}:\t{i}", more)
        + f"Tracks:\t{len(x)}\nFrequency:\t2000 Hz\nFrames:\t{x.shape[1]}\nStart time:\t0.000\n\n"
        + " Frame\t  Time\t" + each("Left M{c}\t", x, "") + "\n"
        + rows(x, "  {i}\t {t}\t", "\t", "\t")
    )  # fmt: skip


def discover(x, more):
    return (
        f"Application:, Trigno Discover (2.1)\n{many('Key {i}:, {i}', more)}"
        f"{each('S{c}', x)}\n{each('sensor mode: 4{c}', x)}\n{each('EMG 1 (mV)', x)}\n"
        f"{each('2000 Hz', x)}\n{rows(x)}"
    )


def emgworks(x, more):
    label = (
        "Label: S{c}: EMG {c} Sampling frequency: 2.000000e+003 Number of points: {n} "
        "X start: 0.000000e+000 Unit: V Domain Unit: s\n"
    )
    timed = np.insert(x, range(len(x)), np.arange(x.shape[1]) / FS, axis=0)
    return (
        f"{each(label, x, '')}Start Trigger Method: None\n{many('System Gain: {i}', more)} \n"
        + each('X[s],"S{c}: EMG {c}"', x) + "\n" + rows(timed)
    )  # fmt: skip


def labchart_header(x, interval="0.0005 s", scale="10.000 mV"):
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t4.38315e+04\t01/01/20 12:00:00.000000\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\n"
        + "ChannelTitle=\t" + each("M{c}", x, "\t") + "\nRange=\t" + each(scale, x, "\t") + "\n"
    )  # fmt: skip


def labchart(x, more):
    lines = rows(x, "{t}\t", "", "\t").splitlines()
    commented = (f"{line}\t#* go \n" if i < more else f"{line}\n" for i, line in enumerate(lines))
    return labchart_header(x) + "".join(commented)


def openbci(x, more):
    return (
        f"%OpenBCI Raw EXG Data\n{many('%Note = {i}', more)}%Sample Rate = 2000 Hz\n"
        f"Sample Index, {each('EXG Channel {c}', x)}, Accel Channel 0\n"
        + rows(x, "{sub}, ", ", 0.1")
    )


def opensignals(x, more):
    columns = ["nSeq", "DI", *each("CH{c}", x).split(",")]
    device = {"sampling rate": FS, "sensor": ["EMG"] * len(x), "column": columns}
    return (
        f"# OpenSignals Text File Format\n# {json.dumps({'A': device})}\n{many('# {i}', more)}"
        "# EndOfHeader\n" + rows(x, "{i}\t0\t", "\t", "\t")
    )


def shimmer(x, more):
    return (
        '"sep=\t"\n' + many("Note {i}", more)
        + "EMG1_Timestamp_Unix_CAL\tEMG1_Accel_LN_X_CAL\tEMG1_ECG_EMG_Status1_CAL\t"
        + each("EMG1_EMG_CH{c}_24BIT_CAL\t", x, "")
        + "\nms\tm/(s^2)\tno_units\t" + each("mV\t", x, "") + "\n"
        + rows(x, "{ms}\t9.8\t128.0\t", "\t", "\t")
    )  # fmt: skip


def shimmer_capture(x, more):
    header = [
        "Shimmer\tShimmer\t" + each("Shimmer", x, "\t"),
        "Timestamp\tTimestamp\t" + each("EMG CH{c}", x, "\t"),
        "RAW\tCAL\t" + each("CAL", x, "\t"),
        "No Units\tmSecs\t" + each("mVolts", x, "\t"),
    ]
    return many("Note {i}", more) + "\n".join(header) + "\n" + rows(x, "{i}\t{ms}\t", "", "\t")


def vicon(x, more, first=0):
    return (
        "Events\n100\nSubject,Context,Name,Time (s),Description\n"
        + many("S1,Left,Foot Strike,{i}.5,The heel lands", more)
        + f"\nDevices\n2000\n,,Plate - Force,EMG - Voltage\nFrame,Sub Frame,Fz,{each('M{c}', x)}\n"
        + f",,N,{each('V', x)}\n{rows(x, '{frame},{sub},700.5,', first=first)}"
        + "\nTrajectories\n100\n,,S1:HEEL,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
        + many("{i},0,2.5,3.5,4.5", more + 1)
    )


def motion_analysis(x, more):
    return (
        "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2\nBoard_Type:\tNI\tPolarity:\tBipolar\n"
        + f"Trial_Name:\ta\tDuration(Sec.):\t{(x.shape[1] - 1) / FS:.6f}\t#Channels:\t{len(x)}\n"
        + "BitDepth:\t12\tPreciseRate:\t2000.000000\n" + "\n" * more
        + "Name\t" + each("L M{c}\t", x, "") + "\nRate\t" + each("2000\t", x, "")
        + "\nRange\t" + each("2500\t", x, "") + "\n" + rows(x, "{t}\t", "\t", "\t")
    )  # fmt: skip


def labview_segment(x, first=0, timed=True, step="0.000500"):
    stated = {"Samples": "{n}", "Time": "10:00:00.5", "Y_Unit_Label": "Volts"}
    stated |= {"X_Dimension": "Time", "X0": f"{first / FS:.16E}", "Delta_X": step}
    return (
        f"\t\nChannels\t{len(x)}\t\n"
        + "".join(key + each("\t" + value, x, "") + "\t\n" for key, value in stated.items())
        + "***End_of_Header***\t\t\nX_Value\t" + each("M{c}", x, "\t") + "\tComment\n"
        + rows(x, "{t}\t" if timed else "\t", "", "\t", first)
    )  # fmt: skip


def labview(x, more, **segment):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
        + many("Description\tline {i}", more) + "***End_of_Header***\t\n"
        + labview_segment(x, **segment)
    )  # fmt: skip


LAYOUTS = {
    "comments": plain("# {i}, 1, 2"),
    "settings": plain("Gain {i},{i}"),
    "dated notes": plain("2024-02-01 entry {i} of the operator"),
    **{
        writer.__name__: writer
        for writer in (
            *(frames, labelled, biometrics, biopac, biopac_untimed, bts, discover, emgworks),
            *(labchart, openbci, opensignals, shimmer, shimmer_capture, vicon),
            *(motion_analysis, labview),
        )
    },
}


def c3d(counts, parameters=(), *, processor=84, floats=False, first=1, subframes=2, points=1):
    """A C3D file of `counts`, `[channels, samples]`, with frames at 100 Hz."""
    order = ">" if processor == 86 else "<"

    def real(values):
        values = np.asarray(values, "f4").ravel()
        if processor != 85:
            return values.astype(order + "f4").tobytes()
        return (values * 4).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def whole(values):
        return (np.asarray(values, np.int64) % 0x10000).astype(order + "u2").tobytes()

    section, groups = b"", {}
    stated = {"ANALOG:USED": [len(counts)], "ANALOG:SCALE": [1.0] * len(counts)} | dict(parameters)
    for key, value in stated.items():
        group, name = key.encode().split(b":")
        if group not in groups:
            groups[group] = len(groups) + 1
            section += struct.pack("bb", len(group), -groups[group]) + group + whole([3]) + b"\0"
        if isinstance(value[0], bytes):
            length = max(map(len, value))
            size, shape, raw = -1, [length, len(value)], b"".join(v.ljust(length) for v in value)
        else:
            value = np.array(value)
            size, raw = (4, real(value)) if value.dtype.kind == "f" else (2, whole(value))
            shape = value.shape[::-1]
        body = struct.pack("bB", size, len(shape)) + bytes(shape) + raw + b"\0"
        section += (
            struct.pack("bb", len(name), groups[group]) + name + whole([2 + len(body)]) + body
        )
    blocks = 1 + (4 + len(section)) // 512
    section = (bytes([1, 0x50, blocks, processor]) + section).ljust(512 * blocks, b"\0")

    length = counts.shape[1] // subframes
    span = np.minimum([first, first + length - 1], 0xFFFF)
    header = b"\2\x50" + whole([points, len(counts) * subframes, *span, 0])
    header += real(-1 if floats else 1) + whole([2 + blocks, subframes]) + real(100)
    table = np.hstack([np.ones((length, 4 * points)), counts.T.reshape(length, -1)])
    data = real(table) if floats else whole(table)
    return header.ljust(512, b"\0") + section + data + bytes(-len(data) % 512)


def edf(counts, *, reserved=b"", notes=(), **fields):
    """One signal in records of 10 samples and 0.1 s, with `notes` as each record's annotations."""
    signal = {
        **{"label": (16, b"EMG"), "transducer": (80, b""), "unit": (8, b"mV")},
        **{"low": (8, b"-3.2"), "high": (8, b"3.2"), "least": (8, b"-3200"), "most": (8, b"3200")},
        **{"filter": (80, b""), "samples": (8, b"10"), "reserved": (32, b"")},
    }
    annotations = {"label": b"EDF Annotations", "samples": b"40"}
    count, records = 1 + bool(notes), counts.reshape(-1, 10).astype("<i2")
    header = b"0".ljust(168) + b"01.01.2012.00.00" + b"%-8d" % (256 * (count + 1))
    header += reserved.ljust(44) + b"%-8d" % len(records) + fields.get("duration", b"0.1").ljust(8)
    header += b"%-4d" % count
    for name, (size, usual) in signal.items():
        header += fields.get(name, usual).ljust(size)
        header += annotations.get(name, usual).ljust(size) if notes else b""
    texts = [note.ljust(80, b"\0") for note in notes] or [b""] * len(records)
    return header + b"".join(r.tobytes() + t for r, t in zip(records, texts, strict=True))


def wav(x, *, form=b"RIFF", tag=1, size=None, after=b""):
    order = ">" if form == b"RIFX" else "<"
    data, frame = x.T.astype(x.dtype.newbyteorder(order)).tobytes(), len(x) * x.itemsize
    described = struct.pack(order + "HHIIHH", tag, len(x), FS, FS * frame, frame, 8 * x.itemsize)
    if tag == 0xFFFE:
        described += struct.pack("<HHII12x", 22, 8 * x.itemsize, 0, 3 if x.dtype.kind == "f" else 1)
    chunks = b"fmt " + struct.pack(order + "I", len(described)) + described
    if form == b"RF64":
        chunks = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), x.shape[1], 0) + chunks
        size = 0xFFFF_FFFF
    chunks += b"data" + struct.pack(order + "I", len(data) if size is None else size) + data + after
    return form + struct.pack(order + "I", 4 + len(chunks)) + b"WAVE" + chunks


def save_mat_7_3(path, variables):
    """A dict is a struct, a list a cell, and a tuple of dicts an array of structs."""
    import h5py

    def references(group, name, items):
        refs = group.file.require_group("#refs#")
        cells = [
            [store(refs, f"{group.name}{name}{i}".replace("/", "_"), item).ref]
            for i, item in enumerate(items)
        ]
        return group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)

    def store(group, name, value):
        if isinstance(value, dict | tuple):
            node, kind = group.create_group(name), "struct"
            for key in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    store(node, key, value[key])
                else:
                    references(node, key, [item[key] for item in value])
        elif isinstance(value, list):
            node, kind = references(group, name, value), "cell"
        else:
            kind = "char" if isinstance(value, str) else "double"
            array = np.atleast_2d([ord(c) for c in value] if kind == "char" else value)
            node = group.create_dataset(name, data=array.T if array.size else np.zeros(2, "u8"))
            if not array.size:
                node.attrs["MATLAB_empty"] = np.uint8(1)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_mat_5(path, variables, **options):
    """The same variables through SciPy."""
    from scipy.io import savemat

    def converted(value):
        if isinstance(value, dict):
            return {key: converted(item) for key, item in value.items()}
        if not isinstance(value, list | tuple):
            return value
        array = np.empty(
            len(value), object if isinstance(value, list) else [(k, object) for k in value[0]]
        )
        for i, item in enumerate(value):
            array[i] = converted(item) if isinstance(value, list) else tuple(item.values())
        return array

    savemat(path, converted(variables), **options)


def xdf(*streams):
    """Each stream is its header's fields, its time stamps, and `[channels, samples]` or texts."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, 2 + len(content), tag) + content

    out = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for key, (fields, times, x) in enumerate(streams):
        texts = isinstance(x, list)
        stated = {"channel_count": 1 if texts else len(x), "nominal_srate": 0} | fields
        stated["channel_format"] = "string" if texts else "float32"
        xml = "".join(f"<{tag}>{value}</{tag}>" for tag, value in stated.items())
        out += chunk(2, struct.pack("<I", key) + f"<info>{xml}</info>".encode())
        samples = [bytes([1, len(t)]) + t.encode() for t in x] if texts else x.T.astype("<f4")
        stamped = [
            b"\x08" + struct.pack("<d", t) + bytes(s) for t, s in zip(times, samples, strict=True)
        ]
        for at in range(0, len(stamped), 50):
            part = stamped[at : at + 50]
            out += chunk(3, struct.pack("<IBB", key, 1, len(part)) + b"".join(part))
    return out


def brainvision(folder, x, *, orientation="MULTIPLEXED", encoding="utf-8"):
    """Two channels at 2000 Hz, in steps of 0.5 µV and 1 mV, with two markers."""
    kind = {"int16": "INT_16", "int32": "INT_32", "float32": "IEEE_FLOAT_32"}[x.dtype.name]
    (folder / "a.eeg").write_bytes(x.tobytes("F" if orientation == "MULTIPLEXED" else "C"))
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,21,1,0\nMk3=Comment,a\\1b,41,10,0\n"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        f"MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={orientation}\nNumberOfChannels=2\n"
        f"SamplingInterval=500\n[Binary Infos]\nBinaryFormat={kind}\n[Channel Infos]\n; Ch1=no\n"
        "Ch1=TA,,0.5,µV\nCh2=SOL,,,mV\n[Coordinates]\nCh1=1,-90,-72\nCh2=1,90,72\n",
        encoding,
    )
    return folder / "a.vhdr"


def smr(*channels):
    """Spike2's version 6, with ticks of 10 µs. Each channel is its title, its kind, the bytes
    that its items have beyond a marker's, and its blocks: first tick, last tick, count, items."""
    header = struct.pack("<h10s8xhhhih", 6, b"(C) CED 87", 10, 1, 0, 0, len(channels))
    header, body = (header.ljust(44, b"\0") + struct.pack("<d", 1e-6)).ljust(512, b"\0"), b""
    for title, kind, extra, blocks in channels:
        name = bytes([len(title)]) + title.encode()
        fields = 2048 + len(body), len(blocks), extra, 100, name, kind, 6553.6 / 2, 1.0, b"\2mV"
        header += struct.pack("<6xi4xhh84xi2x10s4xBxff6s2x", *fields)
        for first, last, count, items in blocks:
            following = 2048 + len(body) + 20 + len(items)
            body += struct.pack("<iiiihh", -1, following, first, last, 0, count) + items
    return header.ljust(2048, b"\0") + body
