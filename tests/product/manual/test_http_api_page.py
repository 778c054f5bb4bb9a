"""The reference of the HTTP API, compared with the server."""

import re

from tests.sim.routes import ROUTES
from tests.support.manual import DOCS, follow

PAGE = (DOCS / "http-api.md").read_text()
UNITS = {"": 1, " MiB": 2**20}


def test_the_examples_work_as_written(start_server, tmp_path):
    assert follow("http-api.md", start_server().url, tmp_path) > 15


def test_the_tables_list_exactly_the_routes_of_the_api_with_the_rights_that_they_need():
    listed = re.findall(r"^\| `([A-Z]+) (/\S*)` \| ?(\w*) \|", PAGE, re.M)
    served = [(r.method, r.path, r.endpoint.needs or "") for r in ROUTES if not r.on_board]
    assert sorted(listed) == sorted(served)


def test_the_page_names_exactly_the_paths_that_belong_to_the_board():
    named = re.findall(r"`(/\S*)`", re.search(r"The paths (.*) belong to", PAGE)[1])
    assert set(named) == {re.match(r"/[^/]*/?", r.path)[0] for r in ROUTES if r.on_board}


def test_the_limits_are_those_that_the_server_reports(shared_server):
    rows = re.findall(r"^\|.*\| ([\d,]+)( MiB)? \| `(\w+)` \|$", PAGE, re.M)
    listed = {name: int(number.replace(",", "")) * UNITS[unit] for number, unit, name in rows}
    limits = shared_server.http.get(f"{shared_server.url}/system").json()["limits"]
    assert len(listed) > 10
    assert listed == {name: limits[name] for name in listed}
