import pytest

import riskgrid

RARE = {"limit_state": "model.py:g", "inputs": [{"dist": "norm"}]}


def keys(write, table, task="model.py:f", signature="", **study):
    write("model.py", f"def f({signature}): return {{}}\ndef g(x, t=1, T=300): return T - x[:, 0]")
    write("cases.csv", table)
    return list(riskgrid.plan({"task": task, "grid": {"case": {"table": "cases.csv"}}, **study}).grid.keys)


@pytest.mark.parametrize(
    ("signature", "table", "message"),
    [
        ("t", "t,T\n1,2\n", "grid.case: the columns t and T both set t"),
        ("a_low", "A Low,a_low\n1,2\n", "the columns A Low and a_low both set a_low"),
        ("case", "case,Case\n1,2\n", "the columns Case and case both set case"),
        ("ab=1, AB=2", "Ab\n1\n", "Ab could be ab or AB"),
    ],
)
def test_columns_and_parameters_that_do_not_pair_off_are_refused(write, signature, table, message):
    with pytest.raises(riskgrid.StudyError, match=message):
        keys(write, table, signature=signature)


def test_parameters_that_differ_in_case_alone_take_their_exact_columns(write):
    assert keys(write, "t,T\n1,2\n", signature="t, T") == ["t", "T"]


def test_a_hyphen_in_a_header_stands_for_an_underscore(write):
    assert keys(write, "Flow-Rate\n1\n", signature="flow_rate") == ["flow_rate"]


def test_a_header_takes_a_task_s_spelling_but_keeps_the_user_s_own_keys(write):
    found = keys(write, "Options.T,Inputs.0.Repeat,Max Levels\n1,2,3\n", "rare.probability", parameters=RARE)
    assert found == ["options.T", "inputs.0.repeat", "max_levels"]
