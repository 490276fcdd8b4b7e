"""A run at its user's pace: `handout.py` gives out designs, and `retraction.py` forgets."""
