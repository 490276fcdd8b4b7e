"""`cdwu.Program`: a model that is another program, with input files and printed results.

==============  =========================================================================
`program.py`    The class, and the steps of one evaluation
`inputs.py`     Templates and other files, and the command
`folders.py`    Each evaluation's folder: making it, and removing only what is ours
`process.py`    Running the command, within a time limit
`outputs.py`    Finding the results in what it wrote
==============  =========================================================================
"""

from .program import Program

__all__ = ["Program"]
