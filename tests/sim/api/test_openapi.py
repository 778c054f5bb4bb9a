import json

from tests.sim.routes import ROUTES
from tests.support.programs import run

API_ROUTES = [route for route in ROUTES if not route.on_board]
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def test_only_the_health_routes_need_no_capability():
    assert [route.path for route in API_ROUTES if not route.endpoint.needs] == [
        "/healthz",
        "/readyz",
    ]


def test_generated_requests_get_no_failure_and_no_answer_outside_the_schema(start_server, tmp_path):
    server = start_server("--rate-limit", "0")
    server.project().comment(1, "so that the comment routes have something to find")
    # Most requests should reach a project, and none should wait.
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.slug" = "demo"\n"query.wait" = 0\n'
    )
    done = run(
        *("schemathesis", "run", f"{server.url}/openapi.json", "--checks", ",".join(CHECKS)),
        *("--exclude-operation-id", "stream_events", "--phases", "examples,coverage,fuzzing"),
        *("--max-examples", "15", "--seed", "1", "--generation-database", "none"),
        *("--request-timeout", "120", "--suppress-health-check", "all"),
        cwd=tmp_path,
        timeout=550,
    )
    assert f"Tested: {len(API_ROUTES) - 2}" in done.stdout  # It leaves out /openapi.json itself.
    described = json.loads(server.http.get(f"{server.url}/openapi.json").text)["paths"]
    assert sum(map(len, described.values())) == len(API_ROUTES)
