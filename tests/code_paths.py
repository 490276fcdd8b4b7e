"""Ways to reach every code path of the core."""

import itertools
from contextlib import contextmanager

import numpy as np

from cdwu import _kernels


@contextmanager
def tuned(**settings):
    before = _kernels.tuning()
    _kernels.tune(settings)
    try:
        yield
    finally:
        _kernels.tune(before)


def on_every_path(compute):
    """`compute(n_threads)` on each variant, thread count and algorithm. All must give the same
    bits, which are returned."""
    lazy = {"dense_rows": 0, "dense_picks": 0}
    algorithms = [{}, lazy | {"regroup_work": 0}, {"dense_rows": 2**40}]
    paths = list(itertools.product(_kernels.VARIANTS, algorithms))
    answers = []
    for (variant, algorithm), n_threads in itertools.product(paths, (1, 2)):
        with tuned(variant=variant, parallel_work=0, **algorithm):
            answers.append(np.asarray(compute(n_threads)))
    with tuned(parallel_work=0, **lazy):
        answers.append(np.asarray(compute(4)))
    assert len({answer.tobytes() for answer in answers}) == 1
    return answers[0]
