"""Inside Optuna: `sampler.py` has the class, `search.py` the run, and `space.py` the variables."""
