"""A classifier of continuous signal, with its transitions. docs/control.md has the method."""

from .controller import Controller

__all__ = ["Controller"]
