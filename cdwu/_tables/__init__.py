"""Users' tables of designs: reading them as they were saved, and shortlisting their rows."""

from .._util.extras import needs_extra

with needs_extra("tables"):
    from .designs import Designs, load_designs
    from .formats.read import ReadOptions
    from .formats.write import check_format, write_columns
    from .keep import row_names
    from .named_columns import read_columns
    from .picks import Picks, describe_cone, pick_rows
    from .roles import Roles
    from .shortlist import shortlist
    from .variables import Variable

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
