import pytest
from support.files import Reader


@pytest.fixture
def reader(tmp_path):
    return Reader(tmp_path)
