"""Labels and repetitions from the names of files."""

import re
from pathlib import Path

from .._base.errors import warn
from ..io._names import tidy

_ANY, _NUMBER, _FROM_A_DIGIT = "[^/]+?", "(?<![0-9])[0-9]+", "[0-9][^/]*?"


class Pattern:
    """A template with `{label}`, `{rep}` and `*`, or a regular expression with a group."""

    def __init__(self, text: str) -> None:
        self._text, self._warned = text, False
        if "{label}" not in text:
            self._readings = self._extremes = [_compiled(text)]
            return
        # A label may hold the separator, as wrist_flexion does, unless a * may as well.
        after = text.partition("{label}")[2].partition("/")[0]
        long = "{" in after and "*" not in after
        self._readings = [
            _template(text, long, _NUMBER),
            _template(text, False, _FROM_A_DIGIT),
            _template(text, long, _ANY),
        ]
        self._extremes = [_template(text, way, _ANY) for way in (False, long or "*" in after)]

    def tags(self, path: Path) -> tuple[int | str, int | str | None]:
        """A file's label, and its repetition if the pattern has one."""
        # The name first, then with one folder more at a time.
        parts = path.absolute().parts
        tails = ("/".join(parts[-count:]) for count in range(1, len(parts)))
        matches = (reading.search(tail) for tail in tails for reading in self._readings)
        found = next(filter(None, matches), None)
        fields = found.groupdict() if found else {}
        label = fields.get("label") or (found[1] if found else None)
        if not found or not label:
            raise ValueError(f"{path}: the name does not match the pattern {self._text}")
        repetition = fields.get("rep") or fields.get("repetition")
        plain = (repetition or "").isdecimal() and not re.search(r"[\W_][0-9]", label)
        if "{label}" in self._text and not self._warned and (not plain or "*" in self._text):
            self._doubt(path, found.string, label)
        return _typed(label), _typed(repetition) if repetition else None

    def _doubt(self, path: Path, name: str, label: str) -> None:
        others = {found["label"] for way in self._extremes if (found := way.search(name))} - {label}
        if others:
            self._warned = True
            warn(
                f"{path}: by the pattern {self._text} its label is {label!r}, but could "
                f"be {min(others)!r}; a regular expression can say which"
            )


def _template(text: str, long_label: bool, repetition: str) -> re.Pattern[str]:
    fields = {
        "{label}": "(?P<label>[^/]+)" if long_label else f"(?P<label>{_ANY})",
        "{rep}": f"(?P<rep>{repetition})",
        "*": "[^/]*?",
    }
    pieces = re.split(r"(\{\w+\}|\*)", text)
    body = "".join(fields.get(p, _ANY) if i % 2 else re.escape(p) for i, p in enumerate(pieces))
    return _compiled(rf"(?i)^{body}(?:\.[a-z]\w*)*$")


def _compiled(expression: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(expression)
    except re.error as error:
        raise ValueError(f"the pattern is not a regular expression: {error}") from None
    if not compiled.groups:
        raise ValueError("the pattern must say where the label is, with {label} or a (group)")
    return compiled


def _typed(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?[0-9]{1,15}", text) else tidy(text)
