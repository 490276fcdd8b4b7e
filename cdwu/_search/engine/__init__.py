"""One run of the search, from its settings to its result, and `Optimizer` over it."""
