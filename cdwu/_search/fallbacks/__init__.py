"""What is left if a value of a choice, or a part of a variable's range, is lost after the run.

`parts` cuts the variables and `sectors` the objectives. `cells` keeps the best design for each
pair of the two. `store` is what a run holds and advances, and `improving` breeds from it.

A result has the store as `kept`, and joins it with its other designs in a `pool`, in the order of
`pricing`. `conditions` and `plans` say which are left, `picking` and `families` make a shortlist of
those, and `losses` makes the table of `Result.fallbacks`.
"""
