import numpy as np
import pytest

from cdwu._tools.experiment import PUBLISHED, Cell, trials


@pytest.mark.parametrize("cell", [Cell("DTLZ2", 9), Cell("WFG4", 7)], ids=str)
def test_the_paper_is_reproduced(cell):
    done = list(trials(cell, range(1, 6)))

    def mean(method, measure):
        return np.mean([getattr(trial, measure) for trial in done if trial.method == method])

    igd, uniformity = PUBLISHED[cell]["C-DWU"]
    assert mean("C-DWU", "igd") == pytest.approx(igd, rel=0.15)
    assert mean("C-DWU", "uniformity") == pytest.approx(uniformity, rel=0.2)
    assert mean("C-NSGA-II", "igd") == pytest.approx(PUBLISHED[cell]["C-NSGA-II"][0], rel=0.35)
    assert mean("C-NSGA-II", "uniformity") < 2e-3
    assert mean("Band", "igd") < igd
    assert mean("Band", "uniformity") > 1.25 * uniformity
    assert not any(trial.n_outside for trial in done if trial.method == "Band")
