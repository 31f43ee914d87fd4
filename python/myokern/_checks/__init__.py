"""Argument checks, a file for each kind of argument."""
