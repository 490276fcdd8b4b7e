"""Users' tables of designs: reading them as they were saved, and shortlisting their rows."""

from .._util._extras import needs_extra

with needs_extra("tables"):
    from ._designs import Designs, load_designs
    from ._formats._read import ReadOptions
    from ._formats._write import check_format, write_columns
    from ._keep import row_names
    from ._named_columns import read_columns
    from ._picks import Picks, describe_cone, pick_rows
    from ._roles import Roles
    from ._shortlist import shortlist
    from ._variables import Variable

__all__ = [
    "Designs",
    "Picks",
    "ReadOptions",
    "Roles",
    "Variable",
    "check_format",
    "describe_cone",
    "load_designs",
    "pick_rows",
    "read_columns",
    "row_names",
    "shortlist",
    "write_columns",
]
