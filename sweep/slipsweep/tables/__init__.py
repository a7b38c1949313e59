"""The one reader of users' data tables: delimited text, JSON, xlsx and Parquet."""

from slipsweep.tables.files import find_files
from slipsweep.tables.records import BLOCK, FILE, Layout, Readings, Wanted
from slipsweep.tables.specimens import read_readings
from slipsweep.tables.to_entries import EntryKeys, read_entries

__all__ = [
    "BLOCK",
    "FILE",
    "EntryKeys",
    "Layout",
    "Readings",
    "Wanted",
    "find_files",
    "read_entries",
    "read_readings",
]
