import json
import sys

import pytest

from bench.swarm.verdict import faults
from tests.support.mounts import require_fuse
from tests.support.programs import run


def test_the_whole_benchmark_runs_at_a_tiny_size(installer_settings):
    require_fuse()
    done = run(sys.executable, "-P", "-m", "bench", "--tiny", "--json", timeout=580)
    results = json.loads(done.stdout)
    assert len(results["rows"]) == 88
    assert all(row["ours"] > 0 and row["theirs"] > 0 for row in results["rows"])
    assert [tally["kind"] for tally in results["swarm"]["tallies"]] == ["http", "git", "mount"]
    assert results["swarm"]["faults"] == []


TOKEN = "w-git-0-1-x"
ISSUE = {"frontmatter": {"title": "issue 1"}, "body": TOKEN}
ROW = {"method": "POST", "status": 200, "request_body": TOKEN}
SOUND = {"issues": [ISSUE], "audit": [ROW], "log": [{"seq": 1, "issue": ISSUE}]}


@pytest.mark.parametrize(
    ("damage", "found"),
    [
        ({}, []),
        ({"issues": []}, [f"{TOKEN} was acknowledged and is lost"]),
        ({"issues": [ISSUE, ISSUE]}, [f"{TOKEN} is there 2 times"]),
        ({"audit": [ROW | {"status": 409}]}, [f"{TOKEN} has no audit row"]),
        ({"log": []}, [f"{TOKEN} is not in the change log"]),
        ({"log": [{"seq": 2, "issue": ISSUE}]}, ["the change log has a gap"]),
    ],
)
def test_the_swarms_verdict_finds_each_kind_of_fault(damage, found):
    assert faults([TOKEN], **SOUND | damage) == found
