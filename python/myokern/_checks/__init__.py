"""Argument checks, a file for each kind of argument. Kernels and their twins share them."""
