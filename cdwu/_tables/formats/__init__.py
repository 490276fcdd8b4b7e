"""The kinds of file and frame that a table is read from, and written to."""
