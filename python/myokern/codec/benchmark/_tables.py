"""The benchmark's summary as Markdown."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._curves import SAME_RATE, BDRate
from ._points import Skipped

Row = dict[str, Any]
Marker = Callable[[str, Row], str]

SPECTRAL = ("mean_frequency", "median_frequency", "variance", "skewness")
LOCAL = (*(f"segment_{name}_error" for name in SPECTRAL), "envelope_error")


def tables(
    rows: list[Row],
    deltas: Sequence[BDRate],
    skipped: Sequence[Skipped],
    recordings: int,
    exact: Mapping[float | None, int],
) -> str:
    """`exact` has the number of recordings that the rows leave out at each rate."""

    def marked(text: str, row: Row) -> str:
        if row["rate"] and row["bits_per_sample"] < row["rate"] * (1 - SAME_RATE):
            text += f" at {row['bits_per_sample']:.3g}"
        return _counted(text, row["recordings"], recordings - exact[row["rate"]])

    parts = []
    if lossless := [row for row in rows if row["rate"] is None]:
        parts.append(_lossless_table(lossless, marked))
    if lossy := [row for row in rows if row["rate"] is not None]:
        parts += _lossy_tables(lossy, marked)
    if deltas:
        parts.insert(1 + bool(lossless), _delta_table(deltas, recordings))
        covered = {deltas[0].reference, *(delta.codec for delta in deltas)}
        if apart := [
            name for name in dict.fromkeys(r["codec"] for r in lossy) if name not in covered
        ]:
            parts.append(f"No BD-rate, for want of a shared range of PRD: {', '.join(apart)}.")
    if gone := [f"{count} at {rate:g} bits" for rate, count in exact.items() if count]:
        parts.append(f"Recordings left out because a codec is exact on them: {', '.join(gone)}.")
    reasons = {entry.codec: entry for entry in reversed(skipped)}
    parts += [
        f"{s.codec} has {sum(t.codec == s.codec for t in skipped)} result(s) missing; "
        f"on {s.recording}{f' at {s.rate:g} bits' if s.rate else ''}, {s.reason}"
        for s in reversed(reasons.values())
    ]
    return "\n\n".join(parts)


def _counted(text: str, count: int, total: int) -> str:
    return text if count == total else f"{text} ({count}/{total})"


def _lossless_table(rows: list[Row], marked: Marker) -> str:
    header = ["Bits per sample", "CF, %", "To best peer", "Worst file", "Encode / decode, MS/s"]
    cells = [
        [
            row["codec"],
            marked(f"{row['bits_per_sample']:.3f}", row),
            f"{row['cf']:.1f}",
            _number(row["ratio"], ".3f"),
            _number(row["worst_ratio"], ".3f"),
            _speeds(row),
        ]
        for row in rows
    ]
    return _markdown("Lossless", ["Codec", *header], cells)


def _delta_table(deltas: Sequence[BDRate], recordings: int) -> str:
    cells = [
        [
            delta.codec,
            _counted(f"{delta.percent:+.1f}", delta.recordings, recordings),
            "–" if delta.low is None else f"{delta.low:+.1f} to {delta.high:+.1f}",
            f"{100 * delta.overlap:.0f}",
        ]
        for delta in deltas
    ]
    title = f"BD-rate: more bits than {deltas[0].reference} for the same PRD, %"
    return _markdown(title, ["Codec", "Mean", "95 % interval", "Overlap, %"], cells)


def _lossy_tables(rows: list[Row], marked: Marker) -> list[str]:
    rates = sorted({row["rate"] for row in rows}, reverse=True)

    def by_rate(title: str, show: Callable[[Row], str], count: str = "recordings") -> str:
        cells: dict[str, list[str]] = {}
        for row in rows:
            line = cells.setdefault(row["codec"], ["–"] * len(rates))
            line[rates.index(row["rate"])] = marked(show(row), row | {"recordings": row[count]})
        header = ["Codec", *(f"{rate:g} bits" for rate in rates)]
        return _markdown(title, header, [[name, *line] for name, line in cells.items()])

    factors = ", ".join(f"{100 * (1 - rate / 16):.3g}" for rate in rates)
    tables = [
        by_rate(f"PRD, % (for 16-bit samples, CF {factors})", lambda row: f"{row['prd']:.2f}")
    ]
    if any(row["ratio"] is not None for row in rows):
        tables.append(
            by_rate(
                "PRD over the best peer's at the same rate, mean / worst file",
                lambda row: (
                    f"{_number(row['ratio'], '.2f')} / {_number(row['worst_ratio'], '.2f')}"
                ),
                "compared",
            )
        )
    tables.append(by_rate("PSNR, dB", lambda row: f"{row['psnr']:.1f}"))

    # The literature quotes the spectral errors at CF 87.3.
    rate = min(rates, key=lambda rate: abs(rate - 2.032))
    spectral = [
        [marked(row["codec"], row)] + [_spread(row, f"{name}_error") for name in SPECTRAL]
        for row in rows
        if row["rate"] == rate
    ]
    header = ["Codec", *(name.replace("_", " ").capitalize() for name in SPECTRAL)]
    tables.append(
        _markdown(f"Spectral errors at {rate:g} bits, %: mean ± sd (median)", header, spectral)
    )
    local = [
        [marked(row["codec"], row), *(_number(row[field], ".2f") for field in LOCAL)]
        for row in rows
        if row["rate"] == rate and row["envelope_error"] is not None
    ]
    if local:
        title = f"Errors per 1024 samples, and of the RMS envelope, at {rate:g} bits, %: median"
        tables.append(_markdown(title, [*header, "Envelope"], local))
    if any(row["accuracy_after"] is not None for row in rows):
        tables.append(
            by_rate(
                "Recognition accuracy before / after, %",
                lambda row: " / ".join(
                    _number(row[f"accuracy_{t}"], ".1f") for t in ("before", "after")
                ),
            )
        )
    return [*tables, by_rate("Encode / decode, millions of samples a second", _speeds)]


def _spread(row: Row, field: str) -> str:
    return f"{row[field]:.2f} ± {row[f'{field}_sd']:.2f} ({row[f'{field}_median']:.2f})"


def _number(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)


def _speeds(row: Row) -> str:
    return f"{row['encode_speed']:.3g} / {row['decode_speed']:.3g}"


def _markdown(title: str, header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = [
        "| " + " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) + " |"
        for row in (header, rule, *rows)
    ]
    return "\n".join([f"### {title}", "", *lines])
