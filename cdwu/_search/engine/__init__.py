"""One run: its options, its generations, its checkpoint, and its result with the verdict."""
