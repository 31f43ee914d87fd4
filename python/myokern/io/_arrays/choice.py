"""Which of a file's arrays is the signal, where no vendor's layout says."""

import numpy as np

from ..._base.errors import listing
from .. import _names
from .._source import Kind, Source
from .variables import Array, Variables, leaf_of, scope_of, within, words_of

SIGNALS = ("data", "signal", "signals")
#: As `_names.squashed` gives them. `labels` may also be each sample's class.
CHANNELS = (
    *("channels", "channelnames", "chnames", "channames", "channellabels", "names", "muscles"),
    *("musclenames", "titles", "labels", "label"),
)
#: A signal that only its shape picked out should not be under this share of the file's numbers.
_LEAST_SHARE = 0.1
#: Fewer samples than this are less than a window of EMG, and more like a table of settings.
_FEW_SAMPLES = 32


def find_signal(variables: Variables) -> list[str]:
    """One variable that holds every channel, or several that hold one each."""
    wanted, outlines = variables.options.variable, variables.outlines
    arrays = [name for name in variables if name not in variables.used]
    numeric = [
        n for n in arrays if variables.has_numbers(n) and shaped(outlines[n], variables).ndim
    ]
    unreadable = [n for n in variables.unreadable if wanted is None or within(n, wanted)]
    if wanted is not None:
        inside = [name for name in numeric if within(name, wanted)]
        if wanted in inside:
            return [wanted]
        if not inside:
            _refuse(variables, unreadable)
            raise ValueError(
                f"no array of numbers is named {wanted!r}; the file has {listing(numeric, 40)}"
            )
        if len(inside) == 1 and not unreadable:
            return inside
        numeric = inside
    signals = [
        name
        for name in numeric
        if _names.kind_of(*_names.split_unit(leaf_of(name))) in (Kind.EMG, Kind.SIGNAL)
        and not _describes(variables, name)
    ]
    filled = [name for name in signals if outlines[name].size] or signals
    long = [name for name in filled if outlines[name].size > 1]
    # An array that cannot be read still takes its turn, so that no other passes for it.
    candidates = (
        [name for name in filled + unreadable if words_of(name) == "emg"]
        or [name for name in long if _names.marks_emg(name)]
        or [name for name in unreadable if _names.marks_emg(name)]
        or [name for name in filled + unreadable if words_of(name) in SIGNALS]
        or [name for name in long if not is_vector(outlines[name])]
        or long
        or unreadable
    )
    if not candidates:
        why = "".join(f"; {note}" for note in variables.notes)
        raise ValueError(
            f"no array of real numbers that could be a signal, among: {listing(variables)}{why}"
        )
    _refuse(variables, [name for name in candidates if name in unreadable])
    # Links give one array several names.
    first_names = {variables.identities.get(name) or name: name for name in reversed(candidates)}
    candidates = [name for name in candidates if name in first_names.values()]
    alike = len({(outlines[name].size, scope_of(name)) for name in candidates}) == 1
    if len(candidates) > 1 and not (alike and all(is_vector(outlines[n]) for n in candidates)):
        # In a struct called EMG, its name marks every array.
        plain = [name for name in candidates if words_of(name) in SIGNALS]
        if len(plain) == 1 and {*map(scope_of, candidates)} == {scope_of(plain[0])} != {""}:
            return plain
        raise ValueError(
            f"several arrays could be the signal ({listing(candidates, 40)}): pass variable="
        )
    variables.notes += [
        f"{name!r} is empty, so {candidates[0]!r} is read"
        for name in signals
        if name not in filled and words_of(name) in ("emg", *SIGNALS)
    ]
    return candidates


def doubt_share(variables: Variables, chosen: list[str], source: Source) -> list[str]:
    """A warning if the signal is so small that it may be a table of markers or of settings."""
    if variables.options.variable is not None:
        return []
    sizes = {n: variables.outlines[n].size for n in variables if variables.has_numbers(n)}
    taken, samples = sum(sizes[name] for name in chosen), source.columns[0].values.size
    largest = max(sizes, key=sizes.__getitem__)
    small = taken < _LEAST_SHARE * sum(sizes.values()) and not _names.marks_emg(chosen[0])
    if sizes[largest] <= max(taken, _FEW_SAMPLES) or not (small or samples < _FEW_SAMPLES):
        return []
    source.doubt = (
        f"{chosen[0]!r}, with {samples} samples, is taken for the signal, but {largest!r} is far "
        "larger: pass variable= for another, or check that this is right"
    )
    return [source.doubt]


def shaped(value: Array, variables: Variables) -> Array:
    if not variables.padded:
        return value
    return np.squeeze(value) if value.size else value.ravel()


def is_vector(value: Array) -> bool:
    return value.size > 1 and value.size == max(value.shape)


def _refuse(variables: Variables, names: list[str]) -> None:
    for name in names:
        raise ValueError(
            f"{name!r} {variables.unreadable[name]}; for another array, pass variable="
        )


def _describes(variables: Variables, name: str) -> bool:
    """Whether an array is rates or channel numbers. `SF` may be a muscle too."""
    key = _names.squashed(leaf_of(name))
    if key not in _names.RATES + CHANNELS:
        return False
    muscle = len(key) == 2 and key != "fs" and variables.outlines[name].size > 1
    return not (muscle and variables[name].min() != variables[name].max())
