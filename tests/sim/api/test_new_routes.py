"""What a route gets from the hooks when someone adds it in Quart's usual way."""

from contextlib import asynccontextmanager
from functools import partial

import pytest
from quart import Blueprint, abort, g, request

from sim import app as app_module
from sim.api.endpoints import endpoint
from sim.api.rate_limit import RateLimiter
from sim.api.state import ServerState
from sim.store import audit, tokens
from sim.store.database import Database
from sim.store.opening import open_store
from tests.support.server import bearer


@asynccontextmanager
async def running_app(folder):
    with open_store(str(folder / "store.db")) as backend:
        database = Database(backend)
        async with database.running():
            yield app_module.create_app(ServerState(database, RateLimiter(0), 30)), database


async def new_token(database, name, **options):
    return bearer(await database.write(partial(tokens.create, name=name, can=[name], **options)))


async def audited(database):
    rows = await database.read(partial(audit.newest, agent=None, before=None, limit=100))
    return [(row["agent_id"], row["status"]) for row in reversed(rows)]


def test_the_app_is_not_built_if_a_view_declares_no_access(monkeypatch):
    blueprint = Blueprint("new", __name__)

    @blueprint.get("/new")
    async def careless():
        return "secret"

    monkeypatch.setattr(app_module, "BLUEPRINTS", (*app_module.BLUEPRINTS, blueprint))
    with pytest.raises(TypeError, match="careless does not say what access it needs"):
        app_module.create_app(state=None)


async def test_a_view_that_is_added_later_and_declares_no_access_is_never_called(tmp_path, caplog):
    async with running_app(tmp_path) as (app, database):
        calls = []

        @app.get("/new")
        async def careless():
            calls.append("called")
            return "secret"

        response = await app.test_client().get("/new")
        assert (response.status_code, calls) == (500, [])
        assert (await response.get_json())["error"] == "internal"
        assert response.headers["X-Request-Id"] in caplog.text
        assert "does not say what access it needs" in caplog.text
        assert await audited(database) == [("anonymous", 500)]


async def test_a_plain_view_is_guarded_audited_and_described(tmp_path):
    async with running_app(tmp_path) as (app, database):

        @app.post("/echo/<word>")
        @endpoint(needs="write")
        async def echo(word):
            if word == "gone":
                abort(410)
            return {"word": word, "agent": g.agent, "sent": await request.get_json()}

        reader, writer = await new_token(database, "read"), await new_token(database, "write")
        client = app.test_client()
        for headers, status in ({}, 401), (reader, 403):
            assert (await client.post("/echo/hi", json=[1], headers=headers)).status_code == status
        response = await client.post("/echo/hi", json=[1], headers=writer)
        assert await response.get_json() == {"word": "hi", "agent": "write", "sent": [1]}
        response = await client.post("/echo/gone", headers=writer)
        assert (await response.get_json())["error"] == "gone"
        rows = [("anonymous", 401), ("read", 403), ("write", 200), ("write", 410)]
        assert await audited(database) == rows
        described = await (await client.get("/openapi.json", headers=reader)).get_json()
        assert described["paths"]["/echo/{word}"]["post"]["security"][1] == {"token": ["write"]}


async def test_a_token_for_one_project_cannot_use_a_route_that_has_no_slug(tmp_path):
    async with running_app(tmp_path) as (app, database):

        @app.get("/new/<project>")
        @endpoint(needs="read")
        async def misnamed(project):
            return "secret"

        headers = await new_token(database, "read", project="ours")
        assert (await app.test_client().get("/new/theirs", headers=headers)).status_code == 403
