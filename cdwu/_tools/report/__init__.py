"""From a shortlist to a decision: the options compared, as a page to hand on or as columns.

`study` gathers the designs, `comparison`, `plans`, `findings` and `prices` work out the facts,
`pictures` chooses what to draw and `svg` where, and the templates put it all into words.
"""

from .comparison import comparison_frame
from .page import summary_html, write_report, write_run_report
from .study import Study, run_study, table_study

__all__ = [
    "Study",
    "comparison_frame",
    "run_study",
    "summary_html",
    "table_study",
    "write_report",
    "write_run_report",
]
