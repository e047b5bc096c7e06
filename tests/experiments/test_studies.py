import csv
import json

import pytest

import flexride
from flexride.experiments.studies.flexbus.catalogue import STUDIES, run_study
from flexride.experiments.studies.flexbus.reports import write_report
from flexride.experiments.studies.flexbus.trials import Scope
from tests.support import flexride_cli


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("centralised", 9),
        ("ablation", 6),
        ("prediction", 12),
        ("period", 4),
        ("weight", 4),
        ("sizes", 15),
        ("optimum", 5),
    ],
)
def test_a_study_sets_each_method_against_its_reference(tmp_path, name, lines):
    study = STUDIES[name := f"flexbus-{name}"]
    rows = run_study(name, Scope({}, days=1, quick=True), tmp_path / "study.json")
    objectives = {(row["case"], row["method"]): row["mean"]["objective"] for row in rows}
    assert len(objectives) == lines
    for row in rows:
        gap = row["mean"]["objective"] - objectives[row["case"], study.reference]
        assert row.get("against", {"difference": 0})["difference"] == pytest.approx(gap)
    if name == "flexbus-centralised":
        write_report(study, rows, tmp_path)
        assert (tmp_path / "plot.png").stat().st_size > 50_000


@pytest.mark.integration
def test_a_study_writes_its_table_and_plot_and_continues_where_it_was_stopped(tmp_path):
    line = "study", "flexbus-noise", "--quick", "--json"
    rows = json.loads(flexride_cli(*line, cwd=tmp_path).stdout)
    folder = tmp_path / "runs" / "flexbus-noise-quick"
    assert len(list(csv.reader((folder / "table.csv").read_text("utf-8").splitlines()))) == 1 + len(
        rows
    )
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((folder / "study.json").read_text())
    del record["results"]["1/forecast/1/0"]
    record["results"]["0.1/no forecast/0/0"]["no forecast"]["objective"] += 2
    (folder / "study.json").write_text(json.dumps(record))
    again = run_study("flexbus-noise", Scope({}, days=2, quick=True), folder / "study.json")
    before, after = ([row["mean"]["objective"] for row in each] for each in (rows, again))
    assert after == pytest.approx([before[0] + 1, *before[1:]])
    with pytest.raises(flexride.InputError, match="other settings"):
        run_study(
            "flexbus-noise", Scope({"vehicles": 2}, days=2, quick=True), folder / "study.json"
        )
