"""One record stands behind the options of minimize, Optimizer, checkpoints and the command."""

import inspect
import json
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu._search.engine.options import DEFAULT_MAX_EVALS, PLAIN_OPTIONS, check_options
from cdwu._tools.cli import run
from cdwu._tools.cli.arguments import Parser

PROBLEM = cdwu.problems.DTLZ2(3)
# A value that is not the default, for each plain option.
VALUES = {
    "pop_size": 8,
    "seed": 5,
    "history": True,
    "repeats": False,
    "lookahead": 3,
    "max_evals": 40,
    "tol": 0.25,
    "on_error": "skip",
    "noisy": True,
    "uncertainty": {"x1": 0.1},
    "reliability": 0.75,
}


def defaults_of(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def without(path, names):
    """Remove keys from a checkpoint's header."""
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays.pop("header")))
    for name in names:
        del header[name]
    np.savez(path, header=np.array(json.dumps(header)), **arrays)


def test_every_way_in_has_each_plain_option_with_the_records_default():
    expected = {name: option.default for name, option in PLAIN_OPTIONS.items()}
    assert defaults_of(cdwu.Optimizer).items() >= expected.items()
    expected["max_evals"] = DEFAULT_MAX_EVALS
    assert defaults_of(cdwu.minimize).items() >= expected.items()
    run.add_arguments(parser := Parser())
    # The command's --history names a file.
    assert vars(parser.parse_args(["dtlz2"])).items() >= (expected | {"history": None}).items()


def test_no_argument_of_the_optimizer_is_ignored():
    known = defaults_of(check_options).keys() | PLAIN_OPTIONS.keys()
    assert defaults_of(cdwu.Optimizer).keys() <= known
    with pytest.raises(TypeError, match="no option 'popsize'"):
        check_options(PROBLEM.bounds, popsize=10)


@pytest.mark.parametrize("conflicting", ["noisy", "repeats"])
def test_each_plain_option_is_reported_and_stored(conflicting, tmp_path):
    assert VALUES.keys() == PLAIN_OPTIONS.keys()
    given = {name: value for name, value in VALUES.items() if name != conflicting}
    result = cdwu.minimize(PROBLEM, checkpoint=tmp_path / "run.npz", **given)
    assert result.settings.items() >= given.items()
    assert cdwu.Optimizer.load(tmp_path / "run.npz").result().settings == result.settings


@pytest.mark.parametrize("name", PLAIN_OPTIONS)
def test_a_resume_may_change_only_the_options_that_say_so(name, tmp_path):
    given = {"pop_size": 10, "seed": 1, "max_evals": 20, "checkpoint": tmp_path / "run.npz"}
    if name == "reliability":
        given["uncertainty"] = VALUES["uncertainty"]
    cdwu.minimize(PROBLEM, **given)
    given[name] = VALUES[name]
    if PLAIN_OPTIONS[name].may_change:
        assert cdwu.minimize(PROBLEM, **given).settings[name] == VALUES[name]
    else:
        expected = re.escape(str(VALUES[name]))
        with pytest.raises(ValueError, match=f"{name} is .* there and {expected} here"):
            cdwu.minimize(PROBLEM, **given)


def test_a_header_that_lacks_an_option_gets_its_default(tmp_path):
    path = tmp_path / "run.npz"
    given = {"pop_size": 10, "seed": 1}
    cdwu.minimize(PROBLEM, max_evals=100, checkpoint=path, **given)
    without(path, [*PLAIN_OPTIONS.keys() - given.keys(), "has_repair", "has_rule", "x0_is_known"])
    assert cdwu.Optimizer.load(path).result().settings["on_error"] == "raise"
    resumed = cdwu.minimize(PROBLEM, max_evals=200, checkpoint=path, **given)
    assert_array_equal(resumed.X, cdwu.minimize(PROBLEM, max_evals=200, **given).X)


@pytest.mark.parametrize("name", ["seed", "pop_size"])
def test_no_default_stands_in_for_what_every_file_has(name, tmp_path):
    cdwu.Optimizer(PROBLEM.bounds).save(path := tmp_path / "run.npz")
    without(path, [name])
    with pytest.raises(ValueError, match=f"damaged .* lacks {name}"):
        cdwu.Optimizer.load(path)
