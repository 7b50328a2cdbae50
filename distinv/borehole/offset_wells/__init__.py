"""Type logs, from the files of nearby wells."""

from distinv.borehole.offset_wells.reading import TypeLogRequest, read_type_logs

__all__ = ["TypeLogRequest", "read_type_logs"]
