"""Building the API's requests and reading its answers."""


def refusal(response, status, kind):
    """The body of an answer that must be this error."""
    assert response.status_code == status, response.text
    body = response.json()
    assert body["error"] == kind
    assert body["message"]
    assert isinstance(body["details"], dict)
    return body


def ids(issues):
    return [issue["frontmatter"]["id"] for issue in issues]


def create(**fields):
    return {"op": "create", "fields": fields}


def update(issue_id, base=1, **fields):
    return {"op": "update", "id": issue_id, "base_version": base, "fields": fields}


def delete(issue_id, base=1):
    return {"op": "delete", "id": issue_id, "base_version": base}


def batch(project, *operations, headers=None, **rest):
    body = {"operations": operations, **rest}
    return project.request("POST", "/batch", json=body, headers=headers)


def head(project):
    """The cursor of the project's last change."""
    return project.call("GET", "/snapshot?limit=1")["cursor"]


def changes(project, since):
    return project.call("GET", "/changes", params={"since": since})["changes"]
