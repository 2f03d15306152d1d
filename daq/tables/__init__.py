"""One reader and one writer for tables: CSV and XLSX as people save them, and loggers' exports."""

from daq.tables.options import TableError
from daq.tables.reading import read_table
from daq.tables.table import Table
from daq.tables.writing import write_table

__all__ = ["Table", "TableError", "read_table", "write_table"]
