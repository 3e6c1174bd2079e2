"""The one reader of tables, from delimited text or xlsx. It refuses what it would otherwise have to guess."""

from riskgrid.inputs.tables.reading import read_table
from riskgrid.inputs.tables.table import Table

__all__ = ["Table", "read_table"]
