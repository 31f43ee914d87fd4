"""Exceptions that the native core raises."""


class CorruptStreamError(ValueError):
    """Stored bytes are damaged, cut short, or not in the expected format."""
