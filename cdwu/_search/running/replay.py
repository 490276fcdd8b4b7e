"""Make a run from a record that is kept elsewhere, such as a sheet or an Optuna study."""

import dataclasses

import numpy as np

from ..._util.types import Floats
from ..engine.campaign.handout import end_with_the_told
from ..engine.candidates import generation_size
from ..engine.engine import Engine
from ..engine.matching import Match
from ..engine.options import Options
from ..record.outputs import Outputs
from ..record.pending import UNASKED

# A long record goes in larger generations, as each may take a fit.
_MOST_GENERATIONS = 16


def replayed(options: Options, X: Floats, outputs: Outputs, salt: int) -> Engine:
    """Return a run that has been told these results in their order, a generation at a time.

    So it has explored, and judges its fit, as if it had asked for them. `max_evals` sets its pace
    but does not end it. Runs with different `salt` draw different designs.
    """
    engine = Engine.start(options)
    engine.run.options = dataclasses.replace(options, max_evals=None)
    start = 0
    while start < len(X):
        size = max(generation_size(engine.run), len(X) // _MOST_GENERATIONS)
        rows = np.arange(start, min(start + size, len(X)))
        match = Match(X[rows], np.full(len(rows), UNASKED))
        engine.tell_matched(outputs.take(rows), match, keeps_partial=True)
        if len(rows) == size:
            end_with_the_told(engine.run)
        start += size
    run = engine.run
    run.campaign = run.campaign._replace(is_active=True, n_batches=salt, generation=run.generation)
    return engine
