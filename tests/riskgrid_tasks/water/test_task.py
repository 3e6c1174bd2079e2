import openpyxl
import pytest

import riskgrid
from riskgrid_tasks.water.laboratory import read_results
from riskgrid_tasks.water.task import TASK

TABLE = """
    step,failure,abatement,abatement_low,abatement_high,rate,rate_low,rate_high,latency
    settling,,0.5,0.4,0.6,,,,
    ,dosing,0.1,,,,0.001,0.003,10
    filter,,0.6,,,,,,
    filter,clogged,0.2,,,0.001,,,48
"""
INLINE = [
    {"abatement": [0.4, 0.5, 0.6], "failures": [{"abatement": 0.1, "rate": [0.001, 0.003], "latency": 10}]},
    {"abatement": 0.6, "failures": [{"abatement": 0.2, "rate": 0.001, "latency": 48}]},
]


def study(grid=None, **parameters):
    base = {"limit": 30, "raw_water": {"dist": "uniform", "loc": 0, "scale": 200}, "steps": INLINE}
    return {"task": "water.compliance", "parameters": base | parameters, "grid": grid or {}}


def test_a_table_in_csv_or_xlsx_is_the_inline_plant_and_dotted_keys_reach_into_it(client, write):
    workbook = openpyxl.Workbook()
    for line in write("plant.csv", TABLE).read_text().splitlines():
        workbook.active.append([float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")])
    workbook.save("plant.xlsx")
    swept = {"steps.1.abatement": [0.6, 0.4]}
    tables = riskgrid.run(study({"steps": {"files": "plant.*"}} | swept), client=client)
    inline = riskgrid.run(study(swept), client=client)
    assert (tables.belief == inline.belief).all()
    tree = 0.932 * 30 / 0.3 / 200 + 0.02 * 30 / 0.54 / 200 + 0.048 * 30 / 0.4 / 200
    assert tables.classical.sel(steps_1_abatement=0.4).values == pytest.approx([tree, tree])


def test_a_laboratory_export_is_read_as_it_comes_and_summarised(client, write, tmp_path):
    rows = "Messstelle;Süd\n\nDatum;Nitrat [µg/l]\nJan;<0,5\nFeb;\nMär;2,5\nApr;< 200\nMai;400,5\n"
    (tmp_path / "labor.csv").write_bytes(rows.encode("latin-1"))
    raw = {"samples": "labor.csv", "column": "Nitrat [µg/l]", "bootstrap": 0}
    result = riskgrid.run(study(raw_water=raw, steps=[{"abatement": 0.8}]), client=client)
    assert (result.belief, result.plausibility) == (0.5, 0.75)
    assert TASK.summarise(result) == ["Raw water: 4 values read, 2 of them censored; 1 blank."]


def test_a_remark_column_censors_and_is_noticed_when_left_out(write):
    path = write("lab.csv", "site,remark,value\na,<,0.04\na,E,0.03\na,>,9\n")
    results = read_results(path, "value", "remark").measurements
    assert (results.low.tolist(), results.high.tolist()) == ([0, 0.03, 9], [0.04, 0.03, float("inf")])
    assert read_results(path, "value").unread_marks == 2


def step(removed=0.8, **failure):
    return [
        {"name": "filter", "abatement": removed, "failures": [{"abatement": 0, "rate": 0, "latency": 48} | failure]}
    ]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"steps": step(rate=0.1)}, r"sum to 4.8, above 1.*step filter"),
        ({"steps": step(80)}, r"step filter.*percentage, so write 0.8"),
        ({"steps": step([0.9, 0.8, 0.95])}, "step filter.*out of order"),
        ({"steps": step(rate=[0.002, 0.001])}, r"failures.0.rate \(step filter.*out of order"),
        ({"steps": step(latency="long")}, "steps.0.failures.0.latency: expected a number"),
        ({"steps": step(latnecy=1)}, "did you mean latency"),
        ({"limit": -1}, "limit: -1 is negative"),
        ({"raw_water": {"samples": [1, -2]}}, "samples.1: -2 is negative"),
        ({"raw_water": {"samples": [1], "bootsrap": 0}}, "did you mean bootstrap"),
        ({"raw_water": {"samples": "lab.csv", "column": "nitrat"}}, "no column nitrat; did you mean nitrate"),
        ({"raw_water": {"samples": "lab.csv", "column": "nitrate"}}, "lab.csv: row 3, column nitrate"),
        ({"raw_water": {"samples": "lab.csv", "column": "iron"}}, "row 2, column iron: -1 is negative"),
        ({"raw_water": {"samples": "lab.csv", "column": "lead"}}, "row 3, column lead: is censored but has no limit"),
    ],
)
def test_bad_parameters_are_refused_with_their_place(write, parameters, message):
    write("lab.csv", "site,nitrate,iron,lead\na,1,-1,1\nb,lost,2,<\n")
    with pytest.raises(riskgrid.StudyError, match=message):
        riskgrid.plan(study({"delta_alpha": [0, 0.1]}, **parameters))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate_high", "rate_hihg", "column rate_hihg: unknown; did you mean rate_high"),
        ("clogged,0.2", "clogged,20", "row 5, column abatement: 20 is outside.*percentage"),
        (",48", ",two days", "row 5, column latency"),
        (",48", ",", "row 5, column latency: is missing"),
        ("0.001,0.003", "0.003,0.001", "row 3, column rate_low.*out of order"),
        ("filter,clogged", "filtre,clogged", "row 5, column step: step filtre has no nominal row.*filter"),
        ("filter,clogged", "filter,", "row 5, column failure: step filter already has a nominal row"),
    ],
)
def test_a_bad_table_is_refused_with_its_row_and_column(write, old, new, message):
    write("plant.csv", TABLE.replace(old, new))
    with pytest.raises(riskgrid.StudyError, match=f"plant.csv: {message}"):
        riskgrid.plan(study(steps="plant.csv"))
