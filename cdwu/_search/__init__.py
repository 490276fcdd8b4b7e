"""The middle floor: the search, from the space of designs up to `minimize`."""
