"""Users' tables of designs: reading them as they were saved, and shortlisting their rows."""

from ..._util.extras import needs_extra

with needs_extra("tables"):
    from .columns import Roles
    from .designs import DesignTable, load_designs
    from .numbers import NumberReader, unit_of
    from .picks import Picks, describe_cone, pick_rows, row_names, study_of
    from .read import ReadOptions, read_columns, read_table
    from .shortlist import shortlist
    from .table import SUMMARY_LABEL, Column, NoRows, Table
    from .variables import Variable, whole_plans
    from .write import write_columns

__all__ = [
    "SUMMARY_LABEL",
    "Column",
    "DesignTable",
    "NoRows",
    "NumberReader",
    "Picks",
    "ReadOptions",
    "Roles",
    "Table",
    "Variable",
    "describe_cone",
    "load_designs",
    "pick_rows",
    "read_columns",
    "read_table",
    "row_names",
    "shortlist",
    "study_of",
    "unit_of",
    "whole_plans",
    "write_columns",
]
