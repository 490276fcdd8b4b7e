from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._util._types import Floats, Geometry, Indices

OPENMP: bool
VARIANTS: tuple[str, ...]

def tuning() -> dict[str, Any]: ...
def tune(settings: dict[str, Any]) -> None: ...
def thread_count(requested: int) -> int: ...
def set_cpu_quota(cpus: int) -> None: ...
def first_non_finite(array: Floats, allow_infinite: bool = False) -> int: ...
def is_finite_matrix(value: object, rows: int, least_columns: int) -> bool: ...
def join_rows(top: Floats, bottom: Floats) -> Floats: ...
def take_rows(array: Floats, rows: Indices) -> Floats: ...
def row_keys(*arrays: Floats) -> NDArray[np.uint64]: ...
def with_rivals(table: Floats, F: Floats, violation: Floats | None, fineness: int) -> Floats: ...
def beaten_by(offsets: Floats, rivals: Floats, tied: float) -> Floats: ...
def pareto_rank(F: Floats, threads: int) -> Indices: ...
def dominance_strength(
    F: Floats, threads: int, n_counted: int = 0
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
def crowding_distance(F: Floats, threads: int) -> Floats: ...
def cone_angles(F: Floats, geometry: Geometry, threads: int) -> Floats: ...
def nearest_distances(
    points: Floats, queries: Floats | None, threads: int, closest_only: bool = False
) -> Floats: ...
def maxmin_select(
    X: Floats,
    k: int,
    divisor: Floats | None,
    weight: Floats | None,
    penalty: Floats | None,
    start: Indices,
    threads: int,
) -> Indices: ...
def survive_by_dwu(
    X: Floats,
    F: Floats,
    violation: Floats | None,
    k: int,
    geometry: Geometry | None,
    keep: Indices | None,
    threads: int,
    alpha: float,
    beta: float,
    strict: bool,
    scale_variables: bool,
    ranges: Floats | None,
    n_contenders: int = 0,
    front_first: bool = False,
) -> tuple[Indices, Floats]: ...
def survive_by_crowding(
    X: Floats,
    F: Floats,
    violation: Floats | None,
    k: int,
    geometry: Geometry | None,
    keep: Indices | None,
    threads: int,
    alpha: float,
) -> tuple[Indices, Floats]: ...
def substream(stream: int, number: int) -> int: ...
def sample(box: Floats, stream: int, n: int) -> Floats: ...
def hold_tournaments(standing: Floats, stream: int, n_children: int) -> Indices: ...
def breed(
    box: Floats, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float = 0.0
) -> Floats: ...
def breed_by_sbx_and_pm(
    limits: Floats,
    X: Floats,
    parents: Indices,
    sbx: tuple[float, ...],
    pm: tuple[float, ...],
    stream: int,
    threads: int,
) -> Floats: ...
def shuffled_rows(n_rows: int, stream: int) -> Indices: ...
def hold_shuffled_tournaments(
    F: Floats, standing: Floats, by_dominance: bool, stream: int, n_children: int
) -> Indices: ...
def earlier_twins(X: Floats, distance: float, threads: int) -> Indices: ...
def update_band(
    directions: Floats,
    band_arrays: tuple[Floats, ...],
    X: Floats,
    F: Floats,
    violation: Floats,
    geometry: Geometry,
    divisor: Floats | None,
    tolerance: float,
    threads: int,
) -> int: ...
def band_parents(
    directions: Floats, nearest: Floats, anchor_share: float, stream: int
) -> Indices: ...
def evaluate(problem: str, X: Floats, n_obj: int, threads: int) -> Floats: ...
