"""What real tools export gives the right rows, with only -k and the objectives."""

import csv
import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cdwu

EXPORTS = Path(__file__).with_name("exports")
COST = {"minimize": "cost,mass"}
# The arguments, the first cells of the right rows, and something that must be said.
CASES = {
    "study.csv": (
        {"minimize": "values_0,values_1"},
        ["0", "1", "3"],
        "Variables: params_optimizer, params_lr, params_momentum.",
    ),
    "prefixed.csv": (
        {"minimize": "out:energy,out:glare"},
        ["0.2", "0.9"],
        "Variables: in:depth, in:fins.",
    ),
    "feasible-flag.csv": (COST | {"where": "feasible=1"}, ["a", "d"], "feasible=1 does not hold"),
    "comments.csv": (COST, ["a", "b", "d"], "it is a comment"),
    "counts.csv": ({"minimize": "cost,error"}, ["p", "s"], "Variables: layers."),
    "units.csv": (COST, ["c", "d"], "bore is in mm"),
    "row-names.txt": (COST, ["1", "3"], "Variables: t."),
    "objectives-only.dat": ({"minimize": "1,2"}, ["1.0", "4.0", "9.0"], "over the objectives"),
    "far-and-bad.csv": (COST, ["a", "c", "d"], "Variables: w."),
    "optuna.csv": (
        {"minimize": "values_0", "maximize": "values_1"},
        ["15", "47", "56"],
        "Left out 7 rows",
    ),
    "failure-codes.dat": ({"minimize": "lift_loss,weight"}, ["2", "4"], "every objective is -999"),
    "dakota.dat": ({"minimize": "obj_fn_*"}, ["2", "3"], "Variables: height."),
    "wandb.csv": ({"minimize": "latency,val_loss"}, ["ash", "fir"], "Variables: width, optimizer."),
    # Ax 1.3 wrote it; the numbers are rounded.
    "ax.csv": ({"minimize": "loss,power"}, ["0", "1", "2", "4", "7", "8"], "Variables: x, n, opt."),
    "grid.csv": (
        {"minimize": "mean_fit_time", "maximize": "mean_test_score"},
        ["0", "2"],
        "Variables: param_depth, param_loss.",
    ),
    "jeplus.csv": ({"minimize": "Heat,Cool"}, ["0", "2"], "Variables: @@roof@@, @@shade@@."),
    "ansys.csv": (
        {"minimize": "Solid Mass,Deflection", "limits": "P7=5"},
        ["DP 0", "DP 2"],
        "Variables: P4 - Rib height [mm].",
    ),
    "mlflow-web.csv": (
        {"minimize": "cost", "maximize": "gain"},
        ["2026-04-02 08:00:00", "2026-04-02 08:01:00"],
        "Variables: decay.",
    ),
    "measured-twice.csv": ({"minimize": "loss,noise"}, ["a", "c", "d"], "Variables: vanes, gap."),
    "row-numbers.csv": ({"minimize": "3,4"}, ["1", "3", "7"], "Variables: column 2."),
}
# Optuna 5.1 wrote optuna.csv, from a study with pruned, failed, waiting and infeasible trials and
# conditional parameters. These are its own `best_trials`.
OPTUNAS_BEST = [7, 8, 9, 10, 15, 20, 24, 26, 28, 32, 33, 34, 35, 36, 42, 43, 44, 46, 47, 50, 51]
OPTUNAS_BEST += [52, 54, 55, 56, 57, 59]


def separated(text, delimiter):
    if "," not in text.splitlines()[-2]:
        rows = [[line] if "#" in line else shlex.split(line) for line in text.splitlines()]
    else:
        rows = list(csv.reader(io.StringIO(text)))
    csv.writer(out := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return out.getvalue().encode()


SAVINGS = {
    "as it is": str.encode,
    "UTF-16": lambda text: text.encode("utf-16"),
    "a byte-order mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: separated(text, ";"),
    "tabs": lambda text: separated(text, "\t"),
    "capitals": lambda text: text.upper().encode(),
    "a title in cp1252": lambda text: f"Étude 3, révisée\n\n{text}".encode("cp1252"),
}


def first_cells(out):
    header, *lines = out.splitlines()
    delimiter = max(",;\t", key=header.count)
    return sorted(line.partition(delimiter)[0] for line in lines)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", CASES)
def test_the_right_rows(cli, tmp_path, name, saving):
    arguments, rows, said = CASES[name]
    (tmp_path / name).write_bytes(SAVINGS[saving]((EXPORTS / name).read_text(encoding="utf-8")))
    flags = [part for flag, value in arguments.items() for part in (f"--{flag}", value)]
    status, out, err = cli(f"select {name} -k {len(rows)}", *flags)
    assert (status, first_cells(out.lower())) == (0, [row.lower() for row in rows])
    assert said.lower() in err.lower()


@pytest.fixture
def select(cli, tmp_path):
    def run(content, flags="--minimize cost,mass"):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        _, out, err = cli("select t.csv", *shlex.split(flags))
        return first_cells(out) if out else None, err

    return run


@pytest.mark.parametrize("header", ["one row", "two rows"])
def test_the_front_is_optunas_own(tmp_path, header):
    frame = pd.read_csv(EXPORTS / "optuna.csv", index_col=0)
    if header == "two rows":
        groups = "^(values|params|user_attrs|system_attrs)_"
        levels = frame.columns.str.replace(groups, r"\1 ", regex=True).str.partition(" ")
        frame.columns = levels.droplevel(1)
    frame.to_csv(path := tmp_path / "study.csv")
    for table in (frame, path):
        picks = cdwu.shortlist(table, 40, minimize="values_0", maximize="values_1", quiet=True)
        assert set(picks["state"]) == {"COMPLETE"}
        assert sorted(picks["number"][picks["rank"] == 0]) == OPTUNAS_BEST


def test_a_pymoo_population_is_picked_by_its_x_and_its_constraints(tmp_path):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    population = minimize(get_problem("tnk"), NSGA2(30), ("n_gen", 3), seed=1).pop
    X, F, G, CV = population.get("X", "F", "G", "CV")
    assert (CV > 0).any()
    np.savetxt(tmp_path / "pop.txt", np.hstack([X, F, G]), header="X0 X1 F0 F1 G0 G1")
    picks = cdwu.shortlist(tmp_path / "pop.txt", 4, minimize="F*", quiet=True)
    expected = cdwu.select(X, F, 4, violation=CV[:, 0])
    assert picks[["X0", "X1"]].to_numpy().tolist() == X[expected].tolist()


def test_ray_tune(select):
    content = """\
trial_id,loss,done,training_iteration,pid,time_total_s,config/lr,config/env,config/seed
a1,0.5,True,10,4411,30.5,0.1,pong,1
a2,0.1,False,3,4412,2.5,0.9,pong,2
a3,0.4,True,10,4413,50.5,0.2,pong,3
"""
    rows, err = select(content, "--minimize loss,time_total_s")
    assert rows == ["a1", "a3"]
    assert "Variables: config/lr." in err
    assert select(content, "--minimize loss --where done=false")[0] == ["a2"]


def test_mlflow(select):
    content = """run_id,status,metrics.f1,metrics.loss,params.layers,params.random_state
r1,FINISHED,0.9,0.2,"(30,)",1
r2,KILLED,0.99,0.1,"(30,)",2
r3,FINISHED,0.8,0.4,"(64,32)",3
"""
    rows, err = select(content, "--maximize f1")
    assert rows == ["r1", "r3"]
    assert "Variables: params.layers." in err
    assert "same or different: params.layers." in err


def test_a_flag_overrides_a_convention(select):
    study = (EXPORTS / "study.csv").read_text(encoding="utf-8")
    flags = "--minimize 'values_*' --variables 'params_l?' --where 'state!=FAIL'"
    rows, err = select(study, flags)
    assert rows == ["0", "1", "2", "3", "5"]
    assert "same or different" not in err


def test_a_pass_mark_is_pointed_out(select):
    content = (EXPORTS / "feasible-flag.csv").read_text(encoding="utf-8")
    assert "use --where feasible=1" in select(content, "--minimize cost --violation feasible")[1]
    assert "--where feasible=1 leaves them out" in select(content)[1]


@pytest.mark.parametrize(("name", "variables"), [("layers", "layers, t"), ("variant", "t")])
def test_a_count_is_told_from_a_counter(select, name, variables):
    content = f"{name},t,cost,mass\n1,1.5,1,3\n2,0.5,2,2\n3,2.5,3,1\n"
    assert f"Variables: {variables}." in select(content)[1]


def test_bookkeeping_is_no_variable(select):
    names = "id,timestamp,pid,randomSeed,start_time,elapsed,hold,rare,cost,mass"
    rows = (
        f"r{i},{i}.5,{40 + 3 * i},{9 * i},{1.7e9 + i},5:1{i},2:0{i},{'' if i else 2.5},1,1"
        for i in range(4)
    )
    assert "Variables: hold, rare." in select("\n".join([names, *rows]))[1]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("#id,t,cost,mass\na,1.5,1,2\n#b,2.5,2,1\nc,3.5,3,0\n", ["a", "c"]),
        ("id,t,cost,mass\n#12,1.5,1,2\n#13,2.5,2,1\n# the end\n", ["#12", "#13"]),
        ("// made by hand\nid,t,cost,mass\na,1.5,1,2\n//b,2.5,2,1\n", ["a"]),
    ],
)
def test_comments(select, content, rows):
    assert select(content)[0] == rows


def test_comments_can_be_rows(select):
    content = "id,t,cost,mass\na,1.5,1,2\n#b,2.5,2,1\n"
    assert select(content, "--minimize cost --no-comments")[0] == ["#b", "a"]


def test_mixed_units_are_named(select):
    content = (EXPORTS / "units.csv").read_text(encoding="utf-8").replace("9.50 mm", "0.95 cm")
    assert "bore mixes units: mm on line 2, cm on line 4" in select(content)[1]


def test_names_of_alloys_and_running_times_are_no_mixed_units(select):
    content = (
        "id,alloy,runtime,t,cost,mass\na,304L,3 s,1.5,1,3\nb,316L,2 min,2.5,2,2\nc,304,1 h,3.5,3,1"
    )
    assert "Variables: t." in select(content)[1]
    assert "same or different: alloy" in select(content, "--minimize cost --variables alloy")[1]


def test_an_empty_variable_is_a_value_and_an_empty_objective_is_not(select):
    content = "id,t,cost,mass\na,1.5,1,1\nb,,1,1\nc,1.6,1,1\nd,,1,1\ne,9.5,,1\nf,2.5,1,1\n"
    rows, err = select(content, "--minimize cost,mass -k 3")
    assert rows == ["a", "b", "f"]
    assert "Left out line 6: cost is empty." in err


@pytest.mark.parametrize(
    "cells", [("0 days 00:05:10", "1 days 00:00:01"), ("5:10", "1:02:03"), ("3.0D2", "1.0D3")]
)
def test_durations_and_fortran_are_numbers(select, cells):
    content = f"id,t,cost\na,1.5,{cells[1]}\nb,2.5,{cells[0]}\n"
    assert select(content, "--minimize cost --where 'cost<311' --where 'cost>=300'")[0] == ["b"]


def test_a_stray_byte_leaves_a_file_in_utf8(select):
    content = "id,épaisseur,cost,mass\nbéton,1.5,1,2\n".encode() + b"b\xff,2.5,2,1\n"
    rows, err = select(content)
    assert "béton" in rows
    assert "Variables: épaisseur." in err
