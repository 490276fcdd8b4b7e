"""The code for old files waits until it is needed, and finds every name in an old pickle."""

import pickle
import subprocess
import sys

import pytest

import cdwu


def test_the_conversions_of_pickles_load_only_when_they_are_needed():
    code = "import sys, cdwu; print('cdwu._compat.old_pickles' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def referred_to(module, name):
    """What a pickle of that function or class loads as."""
    return pickle.loads(f"ccdwu.{module}\n{name}\n.".encode())


@pytest.mark.parametrize(
    ("module", "name"),
    [
        # Of commit 6f1b1e2.
        ("_dispersion", "igd"),
        ("_dominance", "pareto_rank"),
        ("_methods._base", "Method"),
        ("_minimize", "minimize"),
        ("_optimizer", "Optimizer"),
        ("_result", "Result"),
        ("_select", "select"),
        # Of commit 9149f82.
        ("_engine._optimizer", "Optimizer"),
        ("_measures._dispersion", "maxmin_select"),
        ("_methods._select", "select"),
        ("_record._result", "Population"),
        ("_running._minimize", "minimize"),
        ("_space._variables", "Real"),
        ("_tables._shortlist", "shortlist"),
    ],
)
def test_a_reference_from_an_early_release_finds_its_public_function_or_class(module, name):
    assert referred_to(module, name) is getattr(cdwu, name)


def test_a_reference_to_a_picture_from_an_early_release_finds_it():
    assert referred_to("plot._pairs", "pairs") is cdwu.plot.pairs


@pytest.mark.parametrize("module", ["_search", "_result", "_engine.result"])
def test_an_old_module_has_no_other_names(module):
    with pytest.raises(AttributeError, match="nothing"):
        referred_to(module, "nothing")


class Labelled(cdwu.Cone):
    __slots__ = ("label",)


def test_a_users_subclass_is_pickled_as_any_object_is():
    cone = Labelled([1, 2], 0.3)
    cone.label = "in a slot"
    cone.note = "in the dictionary"
    loaded = pickle.loads(pickle.dumps(cone))
    assert (type(loaded), loaded.label, loaded.note) == (Labelled, cone.label, cone.note)
    assert loaded.axis.tolist() == [1, 2]
