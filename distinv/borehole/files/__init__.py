"""Logs, surveys and other tables of numbers, in LAS and CSV files."""

from distinv.borehole.files.reading import read_table
from distinv.borehole.files.table import Table

__all__ = ["Table", "read_table"]
