"""The one reader of users' data tables: delimited text, xlsx and Parquet."""

from slipsweep.study.tables.reader import read_readings
from slipsweep.study.tables.records import Layout, Readings, Wanted

__all__ = ["Layout", "Readings", "Wanted", "read_readings"]
