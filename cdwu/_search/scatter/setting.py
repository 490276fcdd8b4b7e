"""What the modules of this folder must know of a run."""

from typing import NamedTuple

from ..record.metric import Metric
from .requirements import Requirements
from .trials import Protocol


class Setting(NamedTuple):
    """The same in each generation, from the first results on."""

    requirements: Requirements
    n_constraints: int
    is_noisy: bool
    # Whether finals measure the means. With a surrogate, its fit gives them.
    measures_noise: bool
    # None without tolerances.
    protocol: Protocol | None
    # The distance in the variables, whatever the user wants designs to differ in.
    metric: Metric

    @property
    def n_values(self) -> int:
        return self.requirements.n_obj + self.n_constraints
