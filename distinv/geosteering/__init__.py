"""Sections from Python, with neither Hydra nor MLflow.

A log is a pandas table with MD, TVD and INC in metres and degrees, and a column for each channel
of its tool, in dB, degrees or as a plain ratio. It may also have GR, GR_UP and GR_DOWN in API.
A tool is a shipped one's name, or a YAML file.
"""

from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.steering import Steering
from distinv.geosteering.logs import read_log, read_type_log, simulate_log
from distinv.geosteering.sections import Follower, invert_section

__all__ = [
    "Follower",
    "Geology",
    "Steering",
    "TypeLog",
    "invert_section",
    "read_log",
    "read_type_log",
    "simulate_log",
]
