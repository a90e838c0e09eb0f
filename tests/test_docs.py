import re
import runpy
import shutil

import pytest
from support.project import Project
from support.scenarios import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_generated_parts_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(Project(tmp_path).folder)
    code = "\n".join(examples(page, "python"))
    exec(code, {})
    printed = capsys.readouterr().out.splitlines()
    assert all(promised in printed for promised in re.findall(r"print\(.*  # (.*)", code))


def test_study_examples_run_and_their_claims_hold(tmp_path):
    project = Project(tmp_path, "seed: 1\ninclude: [example-*.yaml]\n")
    (tmp_path / "contacts.txt").write_text("0 1 2\n20 2 3\n60 1 3\n")
    shutil.copy(ROOT / "config/data/workplace.csv", tmp_path)
    studies = [text for page in PAGES for text in examples(page, "yaml")]
    for number, text in enumerate(studies):
        (tmp_path / f"example-{number}.yaml").write_text(text, encoding="utf-8")
    assert " 0 fail, 0 inconclusive" in project.run()
    assert len(list(project.results.glob("*/summary.csv"))) == len(studies) > 3
    planned = {name for job in project.plan().jobs for name in job.results}
    spared = planned - {path.as_posix() for path in project.outputs()}
    assert len(planned - spared) == len(project.outputs())
    assert all(re.search(r"/mean_size\.p|^report", name) for name in spared)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
