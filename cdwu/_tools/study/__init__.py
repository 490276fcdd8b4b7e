"""A problem that is stated in a file, and a campaign whose record is a laboratory's sheet.

`file.py` reads the study, by the rules for each key in `keys.py`. `sheet.py` reads the experiments,
and needs the extra `tables`, so it is not imported here.
"""

from .file import StudyFile, is_study, read_study

__all__ = ["StudyFile", "is_study", "read_study"]
