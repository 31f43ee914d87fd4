"""Cutting a recording with a force or an angle for every sample."""

from .._recording.windows import target_windows as target_windows
