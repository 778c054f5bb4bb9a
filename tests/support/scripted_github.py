"""GitHub as its documentation describes it, in all that the emulator lacks."""

import hashlib
import json
import re

from tests.support.scripted import Scripted, body_of, reply

REPOSITORY_ID = 4242
ID_OFFSET = 900_000  # From an issue's number to its id.


class ScriptedGitHub(Scripted):
    def __init__(self):
        super().__init__()
        self.name = "octo/demo"
        self.issues = {}
        self.comments = {}
        self.deleted = set()
        self.transferred = set()
        self.can_push = True
        self.has_issues = True
        self.has_links = True
        self.scopes = "repo"
        self._numbers = iter(range(1, 10**6))
        self._comment_ids = iter(range(3_000_000_001, 4 * 10**9))

    def add(self, title="an issue", **fields):
        number = next(self._numbers)
        self.issues[number] = {
            "number": number,
            "title": title,
            "body": None,
            "state": "open",
            "user": "octo",
            "state_reason": None,
            "labels": [],
            "assignees": [],
            "milestone": None,
            "parent": None,
            "blockers": [],
            "comments": 0,
            "created_at": self._time(),
            "updated_at": self._time(),
            **fields,
        }
        return number

    def fill(self, count, comments=0):
        for _ in range(count):
            number = self.add(f"issue {len(self.issues) + 1}")
            for index in range(comments):
                self.comment(number, f"comment {index}")
            self.tick(60)

    def edit(self, number, **fields):
        self.issues[number] |= {**fields, "updated_at": self._time()}

    def comment(self, number, body, user="sam"):
        comment_id, now = next(self._comment_ids), self._time()
        self.comments[comment_id] = {
            "id": comment_id,
            "number": number,
            "body": body,
            "user": {"login": user},
            "created_at": now,
            "updated_at": now,
        }
        self.edit(number, comments=self.issues[number]["comments"] + 1)
        return comment_id

    def remove_comment(self, comment_id):
        self.issues[self.comments.pop(comment_id)["number"]]["comments"] -= 1

    def remove(self, number, transferred=False):
        del self.issues[number]
        (self.transferred if transferred else self.deleted).add(number)
        self.comments = {k: c for k, c in self.comments.items() if c["number"] != number}

    def _time(self):
        return self.now.strftime("%Y-%m-%dT%H:%M:%SZ")

    def local_path(self, request):
        return re.sub(rf"^/repos/[^/]+/[^/]+|^/repositories/{REPOSITORY_ID}", "", request.url.path)

    def answer(self, request):
        assert "If-Match" not in request.headers
        assert request.headers["X-GitHub-Api-Version"] == "2022-11-28"
        self.origin = str(request.url.copy_with(raw_path=b"/")).rstrip("/")
        path = request.url.path
        if path.startswith("/repos/") and not f"{path}/".startswith(f"/repos/{self.name}/"):
            moved = request.url.copy_with(path=self._by_id(request))
            return reply(301 if request.method == "GET" else 307, {}, Location=moved)
        if found := re.match(r"/issues/(\d+)(.*)", self.local_path(request)):
            number, rest = int(found[1]), found[2]
            if number in self.transferred:
                return reply(
                    301, {}, Location=f"{self.origin}/repositories/7/issues/{number}{rest}"
                )
            if number not in self.issues:
                return reply(410 if number in self.deleted else 404, {"message": "Gone"})
        if not self.has_issues and "/issues" in path:
            return reply(410, {"message": "Issues are disabled for this repo"})
        response = super().answer(request)
        if request.method == "GET" and response.is_success:
            response.headers["ETag"] = etag = f'W/"{hashlib.md5(response.content).hexdigest()}"'
            if request.headers.get("If-None-Match") == etag:
                return reply(304)
        return response

    def _by_id(self, request):
        return f"/repositories/{REPOSITORY_ID}{self.local_path(request)}"

    def routes(self):
        issue, comment = r"/issues/(\d+)", r"/issues/comments/(\d+)"
        return [
            ("GET", "", self._repository),
            ("GET", "/user", lambda _: reply(200, {"login": "octo"}, X_OAuth_Scopes=self.scopes)),
            ("GET", "/milestones", lambda _: [{"title": "1.0", "number": 5}]),
            ("GET", "/assignees", lambda _: []),
            ("GET", "/assignees/(octo|sam|kim)", lambda *_: reply(204)),
            ("GET", "/issues", self._list_issues),
            ("POST", "/issues", lambda request: self._patch(request, None)),
            ("GET", issue, lambda _, number: self._issue(self.issues[number])),
            ("PATCH", issue, self._patch),
            ("GET", "/issues/comments", self._list_comments),
            ("GET", f"{issue}/comments", self._list_comments),
            ("POST", f"{issue}/comments", self._add_comment),
            ("PATCH", comment, self._edit_comment),
            ("DELETE", comment, lambda _, one: self.remove_comment(one) or reply(204)),
            ("POST", f"{issue}/sub_issues", self._set_parent),
            ("DELETE", f"{issue}/sub_issue", lambda request, _: self._set_parent(request, None)),
            ("GET", f"{issue}/dependencies/blocked_by", self._blockers),
            ("POST", f"{issue}/dependencies/blocked_by", self._block),
            ("DELETE", rf"{issue}/dependencies/blocked_by/(\d+)", self._unblock),
            ("GET", f"/repositories/7{issue}", lambda _, number: self._foreign(number)),
            ("GET", f"/repositories/7{issue}/comments", lambda *_: []),
        ]

    def _repository(self, request):
        permissions = {"pull": True, "push": self.can_push}
        return {"url": self._url(), "has_issues": self.has_issues, "permissions": permissions}

    def _url(self, name=None):
        return f"{self.origin}/repos/{name or self.name}"

    def _issue(self, issue):
        number, parent = issue["number"], issue["parent"]
        shown = {name: issue[name] for name in issue.keys() - {"parent", "blockers"}} | {
            "id": number + ID_OFFSET,
            "user": {"login": issue["user"]},
            "labels": [{"name": name} for name in sorted(issue["labels"])],
            "assignees": [{"login": login} for login in issue["assignees"]],
            "milestone": issue["milestone"] and {"title": "1.0", "number": 5},
            "repository_url": self._url(),
            "html_url": f"https://github.com/{self.name}/issues/{number}",
        }
        if self.has_links:
            home = self._url("octo/other" if parent == "foreign" else None)
            shown |= {
                "sub_issues_summary": {"total": 0},
                "parent_issue_url": parent
                and f"{home}/issues/{1 if parent == 'foreign' else parent}",
                "issue_dependencies_summary": {"total_blocked_by": len(issue["blockers"])},
            }
        return json.loads(json.dumps(shown, sort_keys=True))

    def _foreign(self, number):
        times = {"created_at": self._time(), "updated_at": self._time()}
        issue = {"id": 1, "number": number, "title": "elsewhere", "state": "open", **times}
        return issue | {"repository_url": self._url("octo/other")}

    def _page(self, request, items, show):
        query = request.url.params
        if "page" in query:
            return reply(422, {"message": "Pagination with the page parameter is not supported"})
        size, is_back = min(int(query.get("per_page", 30)), 100), query.get("direction") == "desc"
        order = f"{query.get('sort', 'created')}_at"
        keyed = {f"{item[order]}-{item.get('id', item['number']):011}": item for item in items}
        keys = sorted(keyed, reverse=is_back)
        if after := query.get("after"):
            keys = [key for key in keys if (key < after if is_back else key > after)]
        response = reply(200, [show(keyed[key]) for key in keys[:size]])
        if size < len(keys):
            url = request.url.copy_with(path=self._by_id(request))
            url = url.copy_set_param("after", keys[size - 1])
            response.headers["Link"] = f'<{url}>; rel="next"'
        return response

    def _list_issues(self, request):
        state = request.url.params.get("state", "open")
        issues = [issue for issue in self.issues.values() if state in ("all", issue["state"])]
        since = request.url.params.get("since", "")
        return self._page(request, [i for i in issues if i["updated_at"] >= since], self._issue)

    def _list_comments(self, request, number=None):
        comments = [one for one in self.comments.values() if number in (None, one["number"])]
        return self._page(request, comments, self._comment)

    def _comment(self, comment):
        return comment | {"issue_url": f"{self._url()}/issues/{comment['number']}"}

    def _patch(self, request, number):
        fields = body_of(request)
        if len(fields.get("body") or "") > 65_536:
            return reply(422, {"message": "Validation Failed", "errors": ["body is too long"]})
        if not self.can_push:
            fields = {k: v for k, v in fields.items() if k not in ("labels", "assignees")}
        if number is None:
            fields.pop("state", None)
            return reply(201, self._issue(self.issues[self.add(**fields)]))
        if fields.get("state", self.issues[number]["state"]) == self.issues[number]["state"]:
            fields.pop("state_reason", None)
        elif fields["state"] == "open":
            fields["state_reason"] = "reopened"
        self.edit(number, **fields)
        return self._issue(self.issues[number])

    def _add_comment(self, request, number):
        comment_id = self.comment(number, body_of(request)["body"], "octo")
        return reply(201, self._comment(self.comments[comment_id]))

    def _edit_comment(self, request, comment_id):
        self.comments[comment_id] |= {"body": body_of(request)["body"], "updated_at": self._time()}
        return self._comment(self.comments[comment_id])

    # Links leave the update time as it is, which is the harder case for a reader.

    def _set_parent(self, request, parent):
        self.issues[body_of(request)["sub_issue_id"] - ID_OFFSET]["parent"] = parent
        return {}

    def _blockers(self, request, number):
        return [
            self._foreign(1) if one == "foreign" else self._issue(self.issues[one])
            for one in self.issues[number]["blockers"]
        ]

    def _block(self, request, number):
        self.issues[number]["blockers"].append(body_of(request)["issue_id"] - ID_OFFSET)
        return {}

    def _unblock(self, request, number, issue_id):
        self.issues[number]["blockers"].remove(issue_id - ID_OFFSET)
        return {}
