"""The settings of runs whose results scatter, which are the same for every problem.

`asv_bench/measure_noise.py` and `measure_tolerances.py` show what is lost without each part. They
patch this module, so read a value as `constants.NAME` where it is used.
"""

# --- The budget

# The finals have this share of it, but no more than so many evaluations for each of the population.
FINALS_SHARE = 0.15
MOST_PER_FINALIST = 200
# The answer is cut short, rather than give a finalist fewer repeats than this.
LEAST_FINAL_REPEATS = 4
# Without a budget, the first finals end after so many generations.
FIRST_GENERATIONS = 25
# Shares of the search.
REPEATS_SHARE = 0.2
TRIALS_SHARE = 0.1
# A surrogate learns the mean from new designs too. So it has at most this share of repeats, and
# only of a design whose estimate is worth fewer than so many readings.
REPEATS_SHARE_WITH_A_FIT = 0.125
LEAST_WEIGHT_WITH_A_FIT = 1.5

# --- Which designs are judged

# Beside those that the method holds, the designs of so many of the latest generations contend.
GENERATIONS_CONTENDING = 5
# So many are remembered as neighbours, with noise; and contend, in a finite space.
LEAST_REMEMBERED = 2000

# --- Noise

# Whether a design's estimate draws on its neighbours.
USES_NEIGHBOURS = True
# These are in standard errors. A design's objectives are taken to be this much worse than their
# estimates, so that one lucky reading does not oust a design that is well known;
CAUTION = 1.0
# and among the elites, which are the best of thousands, this much worse again.
ELITES_CAUTION = 2.0
# The margin that a design must keep to stay in the search,
SEARCH_MARGIN = 1.0
# and to count as feasible, with a confidence of 95%.
CONFIDENT_MARGIN = 1.645

# --- Tolerances

# So many of the latest trials are remembered.
MOST_TRIALS = 300
