"""Living inside other people's programs: threads, forks, signals and memory."""

import copy
import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_array_equal
from support import assert_same_result, every_method, python

import cdwu
from cdwu import _kernels
from cdwu._util.threads import cpu_quota

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
threaded = pytest.mark.skipif(_kernels.thread_count(0) < 2, reason="needs OpenMP and two CPUs")
COUNT = "import cdwu; print(cdwu._kernels.thread_count(0))"
CAPPED = """
import resource, numpy as np, cdwu
def cap(megabytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, resource.RLIM_INFINITY))
rng = np.random.default_rng(1)
"""


def output(code, tmp_path, **options):
    completed = python(code, tmp_path, **options)
    assert completed.returncode == 0, completed.stderr
    return completed.stdout.split()


def test_openmp_is_as_the_build_intended():
    expected = os.environ.get("CDWU_EXPECT_OPENMP")
    if expected is None:
        pytest.skip("set CDWU_EXPECT_OPENMP to 0 or 1")
    assert (expected == "1") == _kernels.OPENMP


@threaded
def test_the_default_respects_omp_num_threads(tmp_path):
    assert output(COUNT, tmp_path, env=os.environ | {"OMP_NUM_THREADS": "1"}) == ["1"]


@threaded
@on_linux
def test_the_default_respects_affinity_set_after_import(tmp_path):
    code = "import os, cdwu; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); " + COUNT
    assert output(code, tmp_path) == ["1"]


@threaded
def test_the_default_respects_a_quota(tmp_path):
    code = "import cdwu._util.threads as t; t.cpu_quota = lambda: 1; t.apply_cpu_quota(); " + COUNT
    assert output(code, tmp_path) == ["1"]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, None),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu.max": "250000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_reading_a_containers_quota(tmp_path, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/pod/app"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n", encoding="utf-8")
    assert cpu_quota(tmp_path) == expected


@pytest.mark.parametrize("top", ["/", "/docker/1f"])
@pytest.mark.parametrize("place", ["/sys/fs/cgroup/cpuacct,cpu", "/cgroup/cpu"])
def test_a_quota_is_found_wherever_it_is_mounted(tmp_path, place, top):
    files = {
        "/proc/self/cgroup": f"3:cpuset:/\n2:cpu,cpuacct:{top.rstrip('/')}/job",
        "/proc/self/mountinfo": f"33 32 0:30 {top} {place} ro - cgroup cgroup rw,cpuacct,cpu",
        f"{place}/job/cpu.cfs_quota_us": "300000",
        f"{place}/job/cpu.cfs_period_us": "100000",
    }
    for name, text in files.items():
        (tmp_path / name[1:]).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name[1:]).write_text(text + "\n", encoding="utf-8")
    assert cpu_quota(tmp_path) == 3


@threaded
def test_threadpoolctl_is_respected_and_nothing_process_wide_changes():
    with threadpoolctl.threadpool_limits(1, user_api="openmp"):
        assert _kernels.thread_count(0) == 1
    before = threadpoolctl.threadpool_info(), dict(os.environ)
    for n_threads in (1, 3):
        cdwu.pareto_rank(np.random.default_rng(1).random((20_000, 4)), n_threads=n_threads)
        assert (threadpoolctl.threadpool_info(), dict(os.environ)) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_finishes_after_the_parent_has_used_threads(tmp_path):
    code = """if True:
        import os, signal, numpy as np, cdwu
        F = np.random.default_rng(1).random((20_000, 4))
        rank = cdwu.pareto_rank(F, n_threads=2)
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(0 if (cdwu.pareto_rank(F, n_threads=2) == rank).all() else 1)
        print(os.wait()[1])"""
    assert output(code, tmp_path) == ["0"]


@on_linux
@pytest.mark.parametrize("parent_used_openmp", [True, False])
def test_a_child_that_first_imports_cdwu_after_the_fork(tmp_path, parent_used_openmp):
    loaded = [library["filepath"] for library in threadpoolctl.threadpool_info()]
    if not _kernels.OPENMP or not (gnu := [path for path in loaded if "libgomp" in path]):
        pytest.skip("needs GNU OpenMP")
    code = f"""if True:
        import ctypes, os, signal, numpy as np
        for path in {gnu * parent_used_openmp}:
            ctypes.CDLL(path).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
        if os.fork() == 0:
            signal.alarm(30)
            import cdwu
            cdwu.pareto_rank(np.random.default_rng(1).random((20_000, 4)), n_threads=2)
            os._exit(cdwu._kernels.thread_count(2))
        print(os.waitstatus_to_exitcode(os.wait()[1]))"""
    assert output(code, tmp_path) == ["1" if parent_used_openmp else "2"]


def test_kernels_run_from_several_python_threads_at_once():
    def job(seed):
        X = np.random.default_rng(seed).random((3000, 4))
        run = cdwu.minimize(cdwu.problems.DTLZ2(), max_evals=1000, seed=seed)
        return np.concatenate([cdwu.select(X, X, 800, n_threads=2), run.X.ravel()])

    with ThreadPoolExecutor(4) as pool:
        for seed, answer in enumerate(pool.map(job, range(12))):
            assert_array_equal(answer, job(seed))


@every_method
@pytest.mark.parametrize("duplicate", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy])
def test_results_cones_and_methods_pickle(method, duplicate):
    cone = cdwu.Cone.normalized([1, 2], 0.3)
    result = cdwu.minimize(cdwu.problems.DTLZ2(), cone=cone, method=method, max_evals=500, seed=1)
    assert_same_result(duplicate(result), result)
    assert duplicate((method, cone)) == (method, cone)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer signal")
@pytest.mark.parametrize(
    "call",
    [
        "cdwu.maxmin_select(X, len(X))",
        "cdwu.maxmin_select(X, len(X), start=[0], n_threads=1)",
        "cdwu.uniformity(X)",
        "cdwu.dominance_strength(X)",
    ],
)
def test_ctrl_c_ends_a_long_kernel_call(tmp_path, call):
    """Left alone, each call takes minutes, and would meet the subprocess's time limit."""
    code = f"""if True:
        import signal, numpy as np, cdwu
        X = np.random.default_rng(1).random((1_000_000, 24))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted", *cdwu.pareto_rank([[1], [0]]))"""
    assert output(code, tmp_path, timeout=30) == ["interrupted", "1", "0"]


@on_linux
def test_fifty_thousand_rows_need_no_pairwise_matrix(tmp_path):
    """Even one bit for each pair would take 300 MB."""
    code = """
X = rng.random((50_000, 4))
cap(100)
print(len(cdwu.pareto_rank(X, n_threads=1)), len(cdwu.select(X, X, 25_000, n_threads=1)))"""
    assert output(CAPPED + code, tmp_path) == ["50000", "25000"]


@on_linux
def test_a_failed_allocation_is_a_memory_error(tmp_path):
    code = """
X = rng.random((300_000, 4))
calls = (
    cdwu.pareto_rank, cdwu.dominance_strength, cdwu.crowding_distance, cdwu.uniformity,
    lambda X, **o: cdwu.maxmin_select(X, 1000, **o), lambda X, **o: cdwu.select(X, X, 9, **o),
)
for n_threads in (1, 2):
    for call in calls:
        cap(4)
        try:
            call(X, n_threads=n_threads)
        except MemoryError:
            print("refused")
cap(1000)
print(len(cdwu.pareto_rank(X)))"""
    assert output(CAPPED + code, tmp_path) == ["refused"] * 12 + ["300000"]


def test_sizes_that_cannot_fit_are_refused_at_once():
    with pytest.raises(ValueError, match="pop_size must be at most"):
        cdwu.Optimizer([(0, 1)], pop_size=2**40)
    with pytest.raises(ValueError, match="at most 2,000,000,000"):
        cdwu.pareto_rank(np.broadcast_to(0.0, (2**31, 2)))
    if sys.platform != "win32":
        with pytest.raises(MemoryError, match="GiB"):
            cdwu.Optimizer([(0, 1)] * 10_000, pop_size=10**9)
