"""The audit log, the rate limit, and keeping web pages out."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy.exc import IntegrityError

from sim.api.rate_limit import MAX_BUCKETS, RateLimiter
from sim.errors import ApiError
from tests.sim.answers import changes, refusal
from tests.support.programs import eventually

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


def rows_of(server, agent, at_least):
    query = "SELECT * FROM audit_events WHERE agent_id = :agent ORDER BY id"
    eventually(lambda: len(server.sql(query, agent=agent)) >= at_least)
    return server.sql(query, agent=agent)


def summary(status, body):
    return f"{status}:{hashlib.sha256(body).hexdigest()[:16]}"


def test_every_request_leaves_one_row(project):
    headers = {"X-Reposix-Agent": project.slug, "Content-Type": "application/json"}
    long_body = ('{"title": "' + "é" * 300 + '"}').encode()
    sent = [
        ("GET", "/issues", b"", {}, 200),
        ("GET", "/issues/1", b"", {"If-None-Match": '"1"'}, 304),
        ("POST", "/issues", long_body, {}, 201),
        ("PATCH", "/issues/1", b"{}", {"If-Match": '"7"'}, 409),
        ("DELETE", "/issues/2", b"", {}, 204),
        ("POST", "/issues", b"{", {}, 400),
        ("POST", "/issues", b"{}", {"Origin": "http://example.invalid"}, 403),
        ("POST", "/nothing", b"abc", {}, 404),
        ("GET", "/events", b"", WEBSOCKET, 404),
        ("PUT", "/issues", b"", {}, 405),
        ("POST", "/issues", b"x" * 2_000_000, {}, 413),
    ]
    expected = []
    for method, path, body, extra, status in sent:
        response = project.request(method, path, content=body, headers=headers | extra)
        assert response.status_code == status
        path, digest = f"/projects/{project.slug}{path}", summary(status, response.content)
        expected.append((method, path, status, body.decode()[:256], digest))
    rows = rows_of(project.server, project.slug, len(sent))
    columns = ("method", "path", "status", "request_body", "response_summary")
    assert [tuple(row[name] for name in columns) for row in rows] == expected
    assert all(row["ts"].endswith("Z") for row in rows)


def test_a_stream_and_an_abandoned_poll_leave_their_rows(project):
    headers = {"X-Reposix-Agent": project.slug}
    with project.server.http.stream("GET", f"{project.url}/events", headers=headers):
        [row] = rows_of(project.server, project.slug, 1)
    assert row["response_summary"] == summary(200, b"")
    with pytest.raises(httpx.ReadTimeout):
        project.request(
            "GET", "/changes?since=6&wait=99", headers=headers, timeout=httpx.Timeout(60, read=0.5)
        )
    assert [row["status"] for row in rows_of(project.server, project.slug, 2)] == [200, 499]


def test_audit_rows_cannot_be_changed(project, database):
    own = {
        "sqlite": "REPLACE INTO audit_events (id, ts, method, path) VALUES (1, '', '', '')",
        "postgresql": "TRUNCATE audit_events",
    }
    for statement in (
        "UPDATE audit_events SET agent_id = 'x'",
        "DELETE FROM audit_events",
        own[database],
    ):
        with pytest.raises(IntegrityError, match="append-only"):
            project.server.sql(statement)


def test_the_audit_route_pages_newest_first(project):
    for issue_id in (1, 2, 3):
        project.call("DELETE", f"/issues/{issue_id}", headers={"X-Reposix-Agent": project.slug})
    http = project.server.http
    first = http.get(f"{project.server.url}/audit", params={"agent": project.slug, "limit": 2})
    second = http.get(first.links["next"]["url"])
    assert first.json() + second.json() == rows_of(project.server, project.slug, 3)[::-1]
    assert not second.links


def test_acknowledged_writes_and_their_rows_survive_a_kill(start_server):
    server = start_server("--rate-limit", "0")
    project, acknowledged, enough = server.project(), [], threading.Event()

    def write(writer):
        try:
            for number in range(10**6):
                acknowledged.append(project.create(title=f"{writer}-{number}")["title"])
                if len(acknowledged) > 100:
                    enough.set()
        except httpx.TransportError:
            return

    with ThreadPoolExecutor(8) as pool:
        writers = pool.map(write, range(8))
        assert enough.wait(120)
        server.kill()
        list(writers)
    server.start()
    titles = [issue["title"] for issue in project.issues().values()][6:]
    assert set(acknowledged) <= set(titles)
    rows = server.sql("SELECT request_body FROM audit_events WHERE status = 201 ORDER BY id")
    assert [json.loads(row["request_body"])["title"] for row in rows] == titles
    assert [entry["seq"] for entry in changes(project, 0)] == list(range(1, len(titles) + 7))


def test_reads_go_on_while_another_program_holds_the_write_lock(start_server):
    server = start_server()
    with server.transaction():
        assert server.project().issue(1)
    assert len(rows_of(server, "anonymous", 1)) == 1


def test_an_agent_over_the_limit_is_refused_audited_and_alone(start_server):
    server = start_server("--rate-limit", "1")
    project, answers = server.project(), []

    def ask():
        answers.append(project.request("GET", "/issues/1", headers={"X-Reposix-Agent": "busy"}))
        return answers[-1].status_code == 429

    eventually(ask)
    refusal(answers[-1], 429, "rate_limited")
    assert answers[-1].headers["Retry-After"] == "1"
    statuses = [row["status"] for row in rows_of(server, "busy", len(answers))]
    assert statuses == [answer.status_code for answer in answers]
    assert project.issue(1)["id"] == 1
    for _ in range(5):
        assert server.http.get(f"{server.url}/healthz").status_code == 200


def allowed(limiter, caller, tries):
    for number in range(tries):
        try:
            limiter.take(caller)
        except ApiError:
            return number
    return tries


def test_a_bucket_refills_at_its_rate_up_to_its_burst():
    now = 0
    limiter = RateLimiter(100, lambda: now)
    assert allowed(limiter, "a", 500) == 100
    now = 0.25
    assert allowed(limiter, "a", 500) == 25
    now = 60
    assert allowed(limiter, "a", 500) == 100


def test_the_longest_idle_bucket_is_forgotten_first():
    limiter = RateLimiter(1, lambda: 0)
    limiter.take("idle")
    limiter.take("busy")
    for number in range(MAX_BUCKETS):
        limiter.take(str(number))
        assert allowed(limiter, "busy", 1) == 0
    assert allowed(limiter, "idle", 1) == 1


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Host": "127.0.0.1.example.invalid:7878"},
        {"Host": "localhost@example.invalid"},
        {"Host": "example..invalid"},  # Werkzeug cannot encode these two as host names.
        {"Host": "x" * 64 + ".invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(project, headers):
    refusal(project.request("DELETE", "/issues/1", headers=headers), 403, "forbidden")
    assert project.issue(1)


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9", "127.0.0.1:9", "[::1]:9"])
def test_the_servers_own_pages_may_call_it(project, host):
    response = project.request("GET", headers={"Host": host, "Origin": f"http://{host}"})
    assert response.status_code == 200
