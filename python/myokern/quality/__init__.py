"""Signal quality: what is wrong with each channel, and what to do about it."""

from .._base.names import publish as _publish
from ._check import check
from ._report import PROBLEMS, Finding, Report

__all__ = ["PROBLEMS", "Finding", "Report", "check"]
_publish(globals())
