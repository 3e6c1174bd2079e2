import pytest

import riskgrid

CHAIN = {"matrix": [[0.5, 0.5], [0, 1]]}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"task": "markov.mtf"}, "task: no task is named markov.mtf; did you mean markov.mttf"),
        ({"task": "model.py:f", "gird": {}}, "gird: unknown; did you mean grid"),
        ({"task": "model.py:f", "vectorised": "yes"}, "vectorised: expected true or false"),
        ({"parameters": {}}, "task: missing"),
        ({"task": "model.py"}, "model.py:function"),
        ({"task": "modle.py:f"}, "modle.py: no such file; did you mean model.py"),
        ({"task": "model.py:g"}, "task: model.py: has no function g"),
        ({"task": "broken.py:f"}, "broken.py: line 2"),
        ({"task": "needs_data.py:f"}, "needs_data.py: line 2: .*include"),
        ({"task": "model.py:f", "include": ["data/*"]}, "include: no file matches"),
        ({"task": "model.py:f", "grid": {"rtae": [1]}}, "grid.rtae: unknown to model.py:f; did you mean rate"),
        ({"task": "model.py:f", "parameters": {"rate": {"pump": 1}}, "grid": {"rate.pumps": [1]}}, "did you mean pump"),
        ({"task": "model.py:f", "parameters": {"rate": 1, "on": "no"}}, "parameters.on: expected true or false"),
        ({"task": "model.py:f"}, "parameters.rate: missing"),
        ({"task": "model.py:f", "parameters": {"rate": [1]}, "grid": {"rate.1": [1]}}, "grid.rate.1: .* no item 1"),
        ({"task": "model.py:f", "parameters": {"rate": 1}, "grid": {"status": [1]}}, "keeps the name status"),
        ({"task": "model.py:f", "parameters": {"rate": object()}}, "parameters.rate: a study cannot hold"),
        ({"task": "markov.mttf", "parameters": {"chain": CHAIN, "intial": 0}}, "intial: unknown; did you mean initial"),
        ({"task": "markov.mttf", "grid": {"chain.uncertanty": [0.1]}}, "grid.chain.uncertanty: .* mean uncertainty"),
        ({"task": "markov.mttf", "parameters": {"chain": CHAIN}, "grid": {"method": ["auto", "munz"]}}, "grid.method"),
        ({"task": "outside.rounds", "parameters": {"parts": "many"}}, "parts: expected a whole number, not 'many'"),
        ({"task": "outside.rounds", "parameters": {"parts": True}}, "parameters.parts: true is not allowed"),
        ({"task": "outside.rounds", "grid": {"offset": ["model.py", "gone.txt"]}}, "grid.offset: gone.txt: no such"),
    ],
)
def test_a_fault_in_the_study_is_named_and_nothing_is_written(write, tmp_path, study, message):
    write("model.py", "def f(rate, on=True): return {'y': rate}")
    write("broken.py", "x = 1\ndef f(:")
    write("needs_data.py", "import os\nopen(os.path.dirname(__file__) + '/model.py')")
    with pytest.raises(riskgrid.StudyError, match=message):
        riskgrid.run(study, "out.zarr")
    assert not (tmp_path / "out.zarr").exists()


def test_a_fault_in_an_input_that_all_points_share_refuses_the_study(write):
    study = {
        "task": "markov.mttf",
        "parameters": {"chain": {"matrix": [[0.5, 0.4], [0, 1]]}},
        "grid": {"initial": [0, 1]},
    }
    with pytest.raises(riskgrid.StudyError, match=r"state 0 sums to 0\.9"):
        riskgrid.plan(study)


def test_a_bad_value_of_one_point_does_not_refuse_the_study(write):
    grid = {"chain.uncertainty": [-1, 0.1]}
    assert (
        riskgrid.plan({"task": "markov.mttf", "parameters": {"chain": CHAIN, "initial": 0}, "grid": grid}).points == 2
    )


def test_a_setting_that_a_table_would_override_is_refused(write):
    write("model.py", "def f(a, b): return {'y': a}")
    write("cases.csv", "a,b\n1,2\n")
    with pytest.raises(riskgrid.StudyError, match=r"b: cannot be set, as grid\.case gives it"):
        riskgrid.plan(riskgrid.Study("model.py:f", grid={"case": {"table": "cases.csv"}}).with_settings({"b": 9}))


def test_a_plan_lists_the_imported_neighbours_and_no_others(write):
    write("model.py", "import near\ndef f():\n    from pack.inner import x")
    write("near.py", "import json")
    write("pack/__init__.py", "")
    write("pack/inner.py", "from . import deep\nx = 1")
    write("pack/deep.py", "")
    write("unused.py", "")
    inputs = riskgrid.plan(riskgrid.Study("model.py:f")).inputs
    assert inputs == ["model.py", "near.py", "pack/__init__.py", "pack/deep.py", "pack/inner.py"]


@pytest.mark.parametrize(
    ("parameters", "axis", "message"),
    [
        ({"plant": {"pump": {"rate": 1}}}, "plant.pmup.rate", "grid.plant.pmup.rate: did you mean pump"),
        ({"plant.rate": 1}, "plant.rtae", "grid.plant.rtae: did you mean rate"),
        ({"plant": [{"pump": {"rate": 1}}]}, "plant.0.pmup.rate", "did you mean pump"),
        ({"plant.pump": {"rate": 1}, "plant.pump.rtae": 2}, "x", "parameters.plant.pump.rtae: did you mean rate"),
    ],
)
def test_a_near_miss_at_any_step_of_a_dotted_key_is_refused(write, parameters, axis, message):
    write("model.py", "def f(plant, x=0): return {}")
    with pytest.raises(riskgrid.StudyError, match=message):
        riskgrid.plan(riskgrid.Study("model.py:f", parameters, {axis: [1, 2]}))


def test_dotted_parameters_may_resemble_one_another(write):
    write("model.py", "def f(pump): return {}")
    study = riskgrid.Study("model.py:f", {"pump.rate1": 1, "pump.rate2": 2}, {"pump.rate2": [1], "pump.size": [1]})
    assert riskgrid.plan(study).points == 1
