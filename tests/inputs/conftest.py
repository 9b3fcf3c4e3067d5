import pytest

from almprec import read_matrix


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file whose name tells nothing of its format."""

    def save(contents):
        path = tmp_path / "download"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save


@pytest.fixture
def entries(saved):
    return lambda contents: read_matrix(saved(contents)).toarray().tolist()
