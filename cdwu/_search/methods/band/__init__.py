"""Band: the most different designs within a stated tolerance of the best.

Its promise is that no feasible design that was evaluated inside the cone beats a returned one by
more than the *allowance* in every objective. It keeps that in bounded memory, as follows.

1. Reference *lines* cross the front. The best design along a line is its *anchor*, and its *corner*
   marks how far down the line any design has come.
2. In each generation, the new feasible designs inside the cone lower the corners, and then wait.
3. Every few generations, a *review* chooses the *members*, which are the answer:

   a. A new line is on trial, and is trusted once its corner has stopped falling.
   b. A design is *supported* if it is within the allowance of a trusted line's corner. While too
      few are, any may serve that the *archive*, a summary of all evaluations, does not beat.
   c. Of those, the members cover the trade-offs, and lie as far apart as they can within that.
   d. New lines are drawn through the designs that would be members if they had support.

4. Anchors breed to close in on the front, and crowded members to spread. At first, and whenever
   members are lacking, a population of `DWU()`, the *starter*, gives parents too.

================  ===========================================================================
`method.py`       `Band` itself: the order of these steps, and selection from a table
`allowance.py`    How much worse a design may be; `margin.py` reads that from the user
`lines.py`        Step 1: lines, and a design's lag behind them
`memory.py`       What is stored between generations, with steps 2 and 4
`review.py`       Step 3, with 3a and 3d
`eligibility.py`  Step 3b; `archive.py` keeps the archive small
`spreading.py`    Step 3c
`constants.py`    The numbers that tune all this
================  ===========================================================================
"""

from .method import Band

__all__ = ["Band"]
