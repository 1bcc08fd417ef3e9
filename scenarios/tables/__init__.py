"""Tables as people have them, read into agents: grid, then columns, then numbers."""

from .options import Table
from .reader import TableWarning, read_table
from .sources import TABLE_SUFFIXES

__all__ = ["TABLE_SUFFIXES", "Table", "TableWarning", "read_table"]
