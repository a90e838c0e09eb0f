"""A study in a folder of its own, run through the real pipeline."""

import os
import re
import shutil
import subprocess
import sys
import time

import pandas as pd

from support.scenarios import ROOT

STUDY = """\
seed: 5
experiments:
  sweep:
    title: First title
    network: {type: erdos_renyi, n: 300, mean_degree: 5, samples: 4}
    disease: {type: sir, infection_rate: [1, 2]}
    evolution: {type: avoidance, rate: 1}
    runs: 20
    plots: [{measure: final_size}]
"""
FILE_EXPERIMENT = """\
  mine:
    network: {type: file, path: edges.csv}
    disease: {type: sir, infection_rate: 1}
    runs: 10
    theory: none
    plots: []
"""


class Project:
    def __init__(self, folder, study=STUDY):
        self.folder, self.results = folder, folder / "results"
        self.environment = dict(os.environ)
        folder.mkdir(exist_ok=True)
        (folder / "study.yaml").write_text(study, encoding="utf-8")
        (folder / "edges.csv").write_text("source,target\na,b\nb,c\n")

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Project(folder, (folder / "study.yaml").read_text(encoding="utf-8"))

    def edit(self, old, new, name="study.yaml"):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    def start(self, *arguments, **keys):
        return subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **keys,
        )

    def call(self, *arguments, status=0, **keys):
        logs = {path: path.stat().st_mtime_ns for path in self.results.glob("logs/*/*.log")}
        process = self.start(*arguments, **keys)
        output = process.communicate(timeout=600)[0]
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        fresh = [
            path
            for path in self.results.glob("logs/*/*.log")
            if logs.get(path) != path.stat().st_mtime_ns
        ]
        self.ran = {f"{path.parent.name}/{path.stem}" for path in fresh}
        self.simulated = sum(
            int(count)
            for path in fresh
            for count in re.findall(r"simulated (\d+)", path.read_text())
        )
        return output

    def run(self, *arguments, **keys):
        return self.call("epiflow", "run", "study.yaml", "--cores", "2", *arguments, **keys)

    def snakemake(self, *arguments, **keys):
        return self.call(
            "snakemake",
            "-s",
            ROOT / "Snakefile",
            "--cores",
            "2",
            "--configfile",
            "study.yaml",
            *arguments,
            **keys,
        )

    def runs(self, experiment="sweep"):
        return pd.read_parquet(self.results / experiment / "runs.parquet")

    def outputs(self):
        return {
            path.relative_to(self.results): path.read_bytes()
            for path in self.results.glob("[!.]*/*.*")
            if path.parent.name != "logs"
        }

    def pieces(self, kind):
        return sorted((self.results / ".cache" / kind).rglob("*.piece"))


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
