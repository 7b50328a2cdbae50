"""Turning a log file into data: choosing rows and curves, converting units, dropping junk."""

from distinv.borehole.measured.reading import LogRows, read_log, read_rows
from distinv.borehole.measured.request import LogRequest

__all__ = ["LogRequest", "LogRows", "read_log", "read_rows"]
