"""Pictures in a study, and in its report."""

import base64
import hashlib
import re

import numpy as np
from PIL import Image
from support.project import Project
from support.scenarios import avoid, compartments, er, scenario, step

import epiflow

STUDY = """\
seed: 3
experiments:
  one:
    network: {type: erdos_renyi, n: 400, mean_degree: 5}
    disease:
      type: compartments
      states: {S: susceptible, I: infected, R: recovered}
      transitions:
        catch: {from: S, to: I, by: I, rate: [0.01, 0.8]}
        end: {from: I, to: R, rate: 1}
    evolution: {type: avoidance, rate: 1}
    runs: 30
    theory: none
    plots:
      - {type: animation, frames: 3, where: {disease.transitions.catch.rate: 0.8}}
      - {type: tree, max_nodes: 20}
"""


def test_a_study_shows_the_librarys_run_with_a_player_and_a_diagram(tmp_path):
    project = Project(tmp_path, STUDY)
    project.run()
    disease = compartments("SIR", catch=step("S", "I", 0.8, "I"), end=step("I", "R", 1))
    epiflow.simulate(scenario(er(400), disease, avoid(1)), 30, 3).animate(
        tmp_path / "a.gif", frames=3
    )
    with (
        Image.open(tmp_path / "a.gif") as own,
        Image.open(project.results / "one/animation.gif") as gif,
    ):
        own.seek(2), gif.seek(2)
        assert np.array_equal(own.convert("RGB"), gif.convert("RGB"))

    page = (project.results / "report.html").read_text(encoding="utf-8")
    (script,) = re.findall(r"(?s)<script>(.*?)</script>", page)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assert f"script-src 'sha256-{digest}'" in page
    assert page.count("data-time=") == 3 and 'href="one/animation.gif"' in page
    assert "Only 300 of the 400 nodes are drawn" in page
    assert re.findall(r"<li>([^<]*)\. Only 20 of the", page) == ["Catch rate 0.8"]
    assert 'alt="The states and transitions of the disease"' in page
