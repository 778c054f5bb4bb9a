"""Jira Cloud as its documentation describes it, and Data Center's way of paging."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from tests.support.scripted import Scripted, body_of, reply

ZONE = ZoneInfo("America/Los_Angeles")
ME = {
    "accountId": "5b10a2844c20165700ede21a",
    "displayName": "Ada",
    "emailAddress": "ada@x.example",
}
SAM = {"accountId": "5b10a2844c20165700ede21b", "displayName": "Sam Lee"}
KIMS = [{"accountId": f"5b10a2844c20165700ede21{end}", "displayName": "Kim"} for end in "cd"]
HIDDEN_ADDRESSES = {"sam@x.example": SAM}
CATEGORIES = {"In Progress": "indeterminate", "To Do": "new", "Done": "done", "Won't Do": "done"}
MOVES = {"To Do": ["In Progress", "Won't Do"], "In Progress": ["To Do", "Done"], "Done": ["To Do"]}
TYPES = {"1": "Bug", "2": "Task", "3": "Subtask"}
BLOCKS = {"name": "Blocks", "inward": "is blocked by"}
EDITABLE = ["summary", "description", "labels", "assignee", "priority", "issuetype"]


class ScriptedJira(Scripted):
    def __init__(self):
        super().__init__()
        self.is_cloud = True
        self.key = "DEMO"
        self.issues = {}
        self.index = None  # A copy of `issues` that searches see instead.
        self.moved = set()
        self.expired = None  # The headers with which a visitor's answers come.
        self.page_size = 30
        self._numbers = iter(range(1, 10**6))
        self._ids = iter(range(10_000, 10**6))

    def add(self, summary="an issue", **fields):
        number, now = next(self._numbers), self._time()
        plain = {"status": "To Do", "issuetype": {"id": "2"}, "priority": {"name": "Medium"}}
        empty = {"labels": [], "issuelinks": [], "comments": [], "creator": ME}
        stamps = {"summary": summary, "created": now, "updated": now}
        self.issues[number] = plain | empty | stamps | fields
        return number

    def fill(self, count):
        for _ in range(count):
            self.add(f"issue {len(self.issues) + 1}")
            self.tick(60)

    def edit(self, number, **fields):
        self.issues[number] = self.issues[number] | fields | {"updated": self._time()}

    def comment(self, number, body, author=SAM, **fields):
        stamps = {"id": str(next(self._ids)), "created": self._time(), "updated": self._time()}
        comment = {"body": body, "author": author} | stamps | fields
        self.edit(number, comments=[*self.issues[number]["comments"], comment])
        return comment

    def _time(self):
        return self.now.astimezone(ZONE).strftime("%Y-%m-%dT%H:%M:%S.000%z")

    def local_path(self, request):
        return request.url.path.partition("/rest/api/2")[2]

    def answer(self, request):
        path = self.local_path(request)
        if path == "/serverInfo":
            return reply(200, {"deploymentType": "Cloud" if self.is_cloud else "Server"})
        if self.expired is not None:
            if path.startswith("/search"):
                return reply(200, {"issues": [], "count": 0, "isLast": True}, **self.expired)
            return reply(401 if path == "/myself" else 404, **self.expired)
        found = re.match(r"/issue/DEMO-(\d+)", path)
        if found and int(found[1]) not in self.issues:
            return _refusal("Issue does not exist or you do not have permission to see it.", 404)
        return super().answer(request)

    def routes(self):
        issue = r"/issue/DEMO-(\d+)"
        return [
            ("GET", "/myself", lambda _: ME | {"timeZone": ZONE.key}),
            ("GET", "/mypermissions", self._permissions),
            ("GET", "/project/DEMO", lambda _: {"key": self.key}),
            ("GET", "/project/DEMO/statuses", self._types),
            ("GET", "/priority", lambda _: [{"name": "High"}, {"name": "Medium"}]),
            ("GET", "/issueLinkType", lambda _: {"issueLinkTypes": [BLOCKS]}),
            ("GET", "/user/assignable/search", self._users),
            ("GET", "/search", self._offset_search),
            ("GET", "/search/jql", self._token_search),
            ("POST", "/search/approximate-count", lambda _: {"count": len(self._indexed())}),
            ("POST", "/issue", self._create),
            ("GET", issue, lambda _, number: self._shown(number, self.issues[number])),
            ("PUT", issue, self._put),
            ("DELETE", issue, lambda _, number: self.issues.pop(number) and reply(204)),
            ("GET", f"{issue}/editmeta", self._editable),
            ("GET", f"{issue}/transitions", self._transitions),
            ("POST", f"{issue}/transitions", self._move),
            ("GET", f"{issue}/comment", self._comments),
            ("POST", f"{issue}/comment", lambda r, n: self.comment(n, body_of(r)["body"], ME)),
            ("PUT", rf"{issue}/comment/(\d+)", self._put_comment),
            ("DELETE", rf"{issue}/comment/(\d+)", self._delete_comment),
            ("POST", "/issueLink", self._link),
            ("DELETE", r"/issueLink/(\d+)", self._unlink),
        ]

    def _permissions(self, request):
        rights = request.url.params["permissions"].split(",")
        return {"permissions": {right: {"havePermission": True} for right in rights}}

    def _types(self, request):
        statuses = [_status(name) for name in CATEGORIES]
        return [
            {"id": key, "name": name, "subtask": name == "Subtask", "statuses": statuses}
            for key, name in TYPES.items()
        ]

    def _users(self, request):
        params, users = request.url.params, [ME, SAM, *KIMS]
        if "accountId" in params:
            return [user for user in users if user["accountId"] == params["accountId"]]
        query = params["query"].lower()
        hidden = [HIDDEN_ADDRESSES[query]] if query in HIDDEN_ADDRESSES else []
        return hidden + [u for u in users if any(v.lower().startswith(query) for v in u.values())]

    def _shown(self, number, issue):
        fields = {name: value for name, value in issue.items() if name != "comments"} | {
            "status": _status(issue["status"]),
            "issuetype": {"name": TYPES[issue["issuetype"]["id"]]},
            "comment": {"comments": issue["comments"][-20:], "total": len(issue["comments"])},
        }
        return {
            "key": f"{'OTHER' if number in self.moved else self.key}-{number}",
            "fields": fields,
        }

    def _indexed(self):
        issues = self.issues if self.index is None else self.index
        return {number: issue for number, issue in issues.items() if number not in self.moved}

    def _matches(self, request):
        """The answer holds only the fields that were asked for."""
        jql, asked = request.url.params["jql"], request.url.params.get("fields", "").split(",")
        assert jql.startswith('project = "DEMO"'), "Cloud refuses a query with no bounds"
        issues = self._indexed()
        for name, text in re.findall(r'(\w+) >= "(.*?)"', jql):
            least = datetime.strptime(text, "%Y-%m-%d %H:%M").replace(tzinfo=ZONE)
            issues = {n: i for n, i in issues.items() if datetime.fromisoformat(i[name]) >= least}
        shown = [self._shown(n, issues[n]) for n in sorted(issues, reverse="DESC" in jql)]
        return [
            one | {"fields": {k: v for k, v in one["fields"].items() if k in asked}}
            for one in shown
        ]

    def _token_search(self, request):
        if not self.is_cloud:
            return reply(404)
        matches, start = self._matches(request), int(request.url.params.get("nextPageToken", 0))
        end = start + min(self.page_size, int(request.url.params["maxResults"]))
        more = {"nextPageToken": str(end)} if end < len(matches) else {}
        return {"issues": matches[start:end]} | more

    def _offset_search(self, request):
        if self.is_cloud:
            return _refusal("The requested API has been removed.", 410)
        matches, start = self._matches(request), int(request.url.params["startAt"])
        end = start + min(self.page_size, int(request.url.params["maxResults"]))
        return {"issues": matches[start:end], "total": len(matches)}

    def _fields(self, request):
        fields = body_of(request)["fields"]
        assert "status" not in fields
        if fields.get("assignee"):
            wanted = fields["assignee"]["accountId"]
            (fields["assignee"],) = [u for u in (ME, SAM, *KIMS) if u["accountId"] == wanted]
        return fields

    def _create(self, request):
        return reply(201, {"key": f"DEMO-{self.add(**self._fields(request))}"})

    def _is_locked(self, number):
        return CATEGORIES[self.issues[number]["status"]] == "done"

    def _editable(self, request, number):
        return {"fields": {} if self._is_locked(number) else {name: {} for name in EDITABLE}}

    def _put(self, request, number):
        if self._is_locked(number):
            return _refusal("You do not have permission to edit issues in this project.")
        self.edit(number, **self._fields(request))
        return reply(204)

    def _transitions(self, request, number):
        names = [{"name": name} for name in ("Duplicate", "Done", "Won't Do")]
        screen = {"resolution": {"required": True, "allowedValues": names}}
        screens = {"Done": screen, "Won't Do": screen}
        return {
            "transitions": [
                {"id": name, "to": _status(name), "fields": screens.get(name, {})}
                for name in MOVES.get(self.issues[number]["status"], [])
            ]
        }

    def _move(self, request, number):
        body = body_of(request)
        if (status := body["transition"]["id"]) not in MOVES[self.issues[number]["status"]]:
            return _refusal("It seems that you have tried to perform an illegal operation.")
        self.edit(number, status=status, **body.get("fields", {}))
        return reply(204)

    def _comments(self, request, number):
        comments, start = self.issues[number]["comments"], int(request.url.params["startAt"])
        return {"comments": comments[start : start + self.page_size], "total": len(comments)}

    def _put_comment(self, request, number, comment_id):
        (old,) = [one for one in self.issues[number]["comments"] if one["id"] == str(comment_id)]
        new = old | {"visibility": None, "updated": self._time()} | body_of(request)
        self.edit(
            number, comments=[new if c is old else c for c in self.issues[number]["comments"]]
        )
        return new

    def _delete_comment(self, request, number, comment_id):
        kept = [one for one in self.issues[number]["comments"] if one["id"] != str(comment_id)]
        self.edit(number, comments=kept)
        return reply(204)

    def _link(self, request):
        body = body_of(request)
        number = int(body["outwardIssue"]["key"].removeprefix("DEMO-"))
        link = {"id": str(next(self._ids)), "type": BLOCKS, "inwardIssue": body["inwardIssue"]}
        self.edit(number, issuelinks=[*self.issues[number]["issuelinks"], link])
        return reply(201)

    def _unlink(self, request, link_id):
        for number, issue in self.issues.items():
            kept = [link for link in issue["issuelinks"] if link["id"] != str(link_id)]
            if kept != issue["issuelinks"]:
                self.edit(number, issuelinks=kept)
        return reply(204)


def _status(name):
    return {"name": name, "statusCategory": {"key": CATEGORIES[name]}}


def _refusal(message, status=400):
    return reply(status, {"errorMessages": [message], "errors": {}})
