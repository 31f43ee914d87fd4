"""Delimited text and spreadsheets. They share one table reader, which knows no vendor."""

from .cells import Cell, guarded, is_remark_cell, to_number
from .dialect import Dialect
from .export import TextExport, read_lines
from .files import read_text
from .header import find_table, read_header
from .layout import Heading, Layout, find_rows
from .lines import Fate, Line, Text
from .rates import stated_rate
from .table import read_table
from .workbook import read_xlsx

__all__ = [
    "Cell", "Dialect", "Fate", "Heading", "Layout", "Line", "Text", "TextExport", "find_rows",
    "find_table", "guarded", "is_remark_cell", "read_header", "read_lines", "read_table",
    "read_text", "read_xlsx", "stated_rate", "to_number",
]  # fmt: skip
