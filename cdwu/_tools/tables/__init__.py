"""Users' tables of designs: reading them as they were saved, and shortlisting their rows."""

from ..._util.extras import needs_extra

with needs_extra("tables"):
    from .columns import Roles
    from .designs import DesignTable, load_designs
    from .picks import Picks, describe_cone, pick_rows, row_names, study_of
    from .read import ReadOptions, read_columns
    from .shortlist import shortlist
    from .variables import Variable
    from .write import write_columns

__all__ = [
    "DesignTable",
    "Picks",
    "ReadOptions",
    "Roles",
    "Variable",
    "describe_cone",
    "load_designs",
    "pick_rows",
    "read_columns",
    "row_names",
    "shortlist",
    "study_of",
    "write_columns",
]
