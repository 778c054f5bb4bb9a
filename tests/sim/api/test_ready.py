"""`ready=` and `order=priority` agree with `reposix.readiness`, which the other front ends use."""

import random
import time
from datetime import UTC, datetime

import pytest

from reposix import readiness, wire
from reposix.issue import CLOSED_STATUSES, STATUSES
from tests.sim.answers import head, refusal
from tests.support.programs import eventually

PRIORITIES = [None, None, "Urgent", "P1", 1, "medium", "low", "4", "whenever"]
LEASES = [None, "2001-01-01T00:00:00Z", "2001-01-01T02:00:00+02:00", "2999-01-01T00:00:00Z", "soon"]


def random_issues(chance, ids):
    """Links follow two random orders, so that neither field has a cycle."""
    tree, chain = chance.sample(ids, len(ids)), chance.sample(ids, len(ids))
    for id_ in ids:
        above, before = tree[: tree.index(id_)], chain[: chain.index(id_)]
        yield {
            "id": id_,
            "title": chance.choice(["zebra", "okapi"]),
            "status": chance.choice([*STATUSES, "open", "open", "open", "in_progress"]),
            "assignee": chance.choice([None, "sam"]),
            "labels": chance.sample(["bug", "ui", "p0", "priority:low"], chance.randrange(3)),
            "parent": chance.choice(above[-6:]) if above and chance.random() < 0.7 else None,
            "blocked_by": chance.sample(before, min(len(before), chance.choice([0, 0, 0, 1, 2]))),
            "created_at": f"2020-01-0{chance.randint(1, 4)}T00:00:00Z",
            "priority": chance.choice(PRIORITIES),
            "claimed_until": chance.choice(LEASES),
            "blocked_by_external": chance.choice([None] * 18 + [[], ["OPS-1"]]),
        }


def ready_ids(issues):
    links = {issue.id: readiness.links_of(issue.content, CLOSED_STATUSES) for issue in issues}
    check = readiness.BlockerCheck(links.get)

    def is_unclaimed(content):
        end = readiness.lease_end(content)
        passed = end is not None and end <= time.time()
        return content.status == "open" or (content.status == "in_progress" and passed)

    return {i.id for i in issues if is_unclaimed(i.content) and not check.is_blocked(i.id)}


def ids_in(response):
    assert response.status_code == 200, response.text
    return [issue["frontmatter"]["id"] for issue in response.json()]


def all_pages(project, query):
    response = project.request("GET", f"/issues?{query}")
    ids = ids_in(response)
    while "next" in response.links:
        response = project.server.http.get(response.links["next"]["url"])
        ids += ids_in(response)
    return ids


def check_lists(project):
    issues = [wire.issue_from_wire(wire.WireIssue(**i)) for i in project.call("GET", "/issues")]
    ready = ready_ids(issues)
    assert 0 < len(ready) < len(issues)
    filters = {
        "": lambda i: True,
        "ready=true": lambda i: i.id in ready,
        "ready=false": lambda i: i.id not in ready,
        "status=active": lambda i: i.content.status not in CLOSED_STATUSES,
        "status=active&status=done": lambda i: i.content.status != "wont_fix",
        "ready=false&status=open": lambda i: i.id not in ready and i.content.status == "open",
        "ready=true&status=in_progress": lambda i: i.id in ready and i.content.status != "open",
        "ready=true&label=bug": lambda i: i.id in ready and "bug" in i.content.labels,
        "ready=true&assignee=": lambda i: i.id in ready and not i.content.assignee,
        "ready=true&free_for=sam": lambda i: i.id in ready,
        "ready=true&free_for=kim": lambda i: (
            i.id in ready and not (i.content.assignee and i.content.status == "open")
        ),
        "ready=false&q=zebra": lambda i: i.id not in ready and i.content.title == "zebra",
    }
    for query, passes in filters.items():
        chosen = [issue for issue in issues if passes(issue)]
        by_priority = [issue.id for issue in sorted(chosen, key=readiness.priority_order)]
        limit = 3 if "ready=true" in query else 25
        assert all_pages(project, f"{query}&order=priority&limit={limit}") == by_priority, query
        assert all_pages(project, f"{query}&order=id") == sorted(by_priority), query


@pytest.mark.parametrize("seed", range(3))
def test_lists_follow_the_shared_rule_on_random_graphs(project, seed):
    chance, ids = random.Random(seed), list(range(7, 77))
    project.load(list(random_issues(chance, ids)))
    check_lists(project)
    for id_ in chance.sample(ids, 15):
        lease, priority = chance.choice(LEASES), chance.choice(PRIORITIES)
        project.patch(id_, status=chance.choice(STATUSES), claimed_until=lease, priority=priority)
    for id_ in chance.sample(ids, 15):
        assert project.request("DELETE", f"/issues/{id_}").status_code in (204, 409)
    check_lists(project)


def test_a_lease_that_passes_changes_the_list_and_its_etag_with_no_write(project):
    end = datetime.fromtimestamp(time.time() + 1, UTC)
    claim = {"status": "in_progress", "claimed_until": end.isoformat()}
    id_ = project.create(title="claimed", labels=["mine"], **claim)["id"]
    cursor, path = head(project), "/issues?ready=true&label=mine"
    first = project.request("GET", path)
    if datetime.now(UTC) >= end:
        pytest.skip("the machine was too slow to read the list during the lease")
    assert ids_in(first) == []
    cached = {"If-None-Match": first.headers["ETag"]}
    eventually(lambda: project.request("GET", path, headers=cached).status_code == 200)
    assert (all_pages(project, "ready=true&label=mine"), head(project)) == ([id_], cursor)


def test_a_page_follows_on_though_the_last_issue_of_the_one_before_has_changed(project):
    ids = [project.create(title="x", labels=["mine"], priority="high")["id"] for _ in range(4)]
    first = project.request("GET", "/issues?label=mine&order=priority&limit=2")
    project.patch(ids[1], priority="lowest")
    project.delete(ids[1])
    assert ids_in(project.server.http.get(first.links["next"]["url"])) == ids[2:]


def test_fractions_of_a_second_count_in_the_order(project):
    stamps = {7: "00.5", 8: "00", 9: "00.25"}
    project.load(
        [
            {"id": id_, "title": "x", "priority": 0, "created_at": f"2001-01-01T00:00:{seconds}Z"}
            for id_, seconds in stamps.items()
        ]
    )
    assert ids_in(project.request("GET", "/issues?order=priority&limit=3")) == [8, 9, 7]


@pytest.mark.parametrize("query", ["order=urgency", "order=priority&cursor=999"])
def test_an_unknown_order_or_cursor_is_refused(project, query):
    refusal(project.request("GET", f"/issues?{query}"), 400, "invalid_body")


def test_the_server_announces_the_order(project):
    system = project.server.http.get(f"{project.server.url}/system").json()
    assert "priority_order" in system["capabilities"]


def test_the_views_of_the_board_follow_the_same_rule(project):
    project.patch(1, blocked_by=[2])
    project.patch(3, parent=1)
    project.patch(4, status="in_progress", claimed_until="2001-01-01T00:00:00Z")
    project.patch(5, status="in_progress", claimed_until="2999-01-01T00:00:00Z")
    titles = {id_: issue["title"] for id_, issue in project.issues().items()}
    for view, ids in {"ready": [2, 4, 6], "blocked": [1, 3]}.items():
        page = project.server.http.get(
            f"{project.server.url}/board/{project.slug}?show={view}"
        ).text
        columns = page.partition("<aside")[0]
        assert [id_ for id_, title in titles.items() if title in columns] == ids
