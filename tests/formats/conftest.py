import json

import pytest

from tests.formats.frozen import SAMPLES, SLUG, thaw
from tests.support.server import bearer


@pytest.fixture(params=sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def sample(request):
    return request.param


@pytest.fixture
def expected(sample):
    return json.loads((sample / "expected.json").read_text())


@pytest.fixture
def app(sample, expected, start_server, tmp_path, monkeypatch):
    """The sample's project, served from the sample's store."""
    thaw(sample / "store.db.sql", tmp_path, {})
    server = start_server(db=tmp_path / "store.db")
    server.http.headers.update(bearer(expected["tokens"]["sam"]))
    monkeypatch.setenv("REPOSIX_TOKEN", expected["tokens"]["sam"])
    return server.project(SLUG)
