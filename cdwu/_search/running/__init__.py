"""`minimize`: evaluating the user's function for the engine, here or on workers."""
