"""What is left if a value of a choice, or a part of a variable's range, is lost after the run.

`parts` cuts the variables and `sectors` the objectives. `cells` keeps the best design for each
pair of the two. `store` is what a run holds and advances, and `improving` breeds from it.
"""
