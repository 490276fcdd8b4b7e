"""Users' tables of designs: reading them as they were saved, and writing rows of them back."""

from .._util._extras import needs_extra

with needs_extra("tables"):
    from ._designs import Designs, Roles, find_designs
    from ._keep import rows_to_keep
    from ._read import ReadOptions, read_table
    from ._table import Table
    from ._write import check_format, write_rows

__all__ = [
    "Designs",
    "ReadOptions",
    "Roles",
    "Table",
    "check_format",
    "find_designs",
    "read_table",
    "rows_to_keep",
    "write_rows",
]
