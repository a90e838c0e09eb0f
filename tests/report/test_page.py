import csv
import re

import pandas as pd
from support.project import Project
from support.scenarios import DATA, needs_data

HOSTILE = """\
title: <script>alert(1)</script>
experiments:
  my experiment 名:
    title: <img src=x onerror=alert(1)> {{ 7 * 7 }}
    network: [{type: file, path: edges.csv}, {type: file, path: '=$\\bad_$ 5%.csv'}]
    disease: {type: sir, infection_rate: 1}
    infections: true
    runs: 200
    plots:
      - {title: '$\\notmath$ _5%', x_label: $x^$}
      - {type: nodes, where: {network: edges.csv}}
    claims:
      - {text: '=1+1 <b>everyone</b>', measure: mean_size, equals: 1}
"""


def test_users_text_stays_text_and_a_false_claim_fails(tmp_path):
    project = Project(tmp_path, HOSTILE)
    for name in ("edges.csv", "=$\\bad_$ 5%.csv"):
        (tmp_path / name).write_text("source,target\n=cmd(),$\\x$\n$\\x$,007\n")
    assert "1 fail" in project.run()
    folder, page = (
        project.results / "my experiment 名",
        (project.results / "report.html").read_text(),
    )
    assert "<script" not in page and "<img src=x" not in page and "<b>" not in page
    assert "{{ 7 * 7 }}" in page and "✗ FAILS" in page
    assert not re.search(r'(src|href)="(https?:|//)', page)
    for table in folder.glob("*.csv"):
        assert not any(
            cell.startswith("=")
            for row in csv.reader(table.read_text().splitlines())
            for cell in row
        )
    assert set(pd.read_parquet(folder / "infections.parquet")["target"]) == {
        "=cmd()",
        "$\\x$",
        "007",
    }


def test_default_figures_for_every_shape_of_experiment(tmp_path):
    study = """\
experiments:
  single:
    network: {type: star, n: 30}
    disease: {type: sir, infection_rate: 0}
    trajectories: {until: 3}
    threshold_search: {runs: 100}
  mixed:
    network: {type: erdos_renyi, n: 100, mean_degree: 4}
    disease: [{type: si, infection_rate: [1, 2]}, {type: sis, infection_rate: 0.1}]
    evolution: [{type: static}, {type: avoidance, rate: [1, 2]}]
    trajectories: {until: 3}
    runs: 5
  theory-alone:
    network: {type: regular, n: 100, degree: {from: 2, to: 9, points: 8}}
    disease: {type: discrete_sir, infection_probability: {from: 0, to: 1, points: 7}}
    runs: 0
"""
    project = Project(tmp_path, study)
    project.run()
    figures = {
        name: {path.stem for path in project.results.glob(f"{name}/*.png")}
        for name in ("single", "mixed", "theory-alone")
    }
    assert figures["single"] == {
        "threshold",
        "final_size",
        "outbreak_probability",
        "runs",
        "time_course",
    }
    assert {"survival", "metastable_density", "final_size"} < figures["mixed"]
    assert figures["theory-alone"] == {"theory_final_size", "theory_outbreak_probability"}


@needs_data
def test_a_few_lines_sweep_a_published_network(tmp_path):
    network = f"{{type: file, path: '{DATA / 'ca-GrQc.txt'}'}}"
    project = Project(
        tmp_path,
        f"experiments:\n  arxiv:\n    network: {network}\n"
        "    disease: {type: sir, infection_rate: [0.1, 1]}\n",
    )
    project.run()
    summary = pd.read_csv(project.results / "arxiv/summary.csv")
    assert list(summary["nodes"]) == [5242] * 2 and set(summary["theory_kind"]) == {"approximation"}
    assert (project.results / "arxiv/final_size.png").exists()
