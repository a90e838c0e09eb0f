import pytest
from support.project import Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A study that has been run once. Tests must not change it."""
    project = Project(tmp_path_factory.mktemp("finished"))
    project.run()
    assert project.simulated == 40
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path / "my $(study) {1}")
