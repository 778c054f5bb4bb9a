"""A service written for the tests, reached through an injected transport or on loopback."""

import json
import re
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx

from tests.support.proxy import Proxy


class Scripted:
    """Its clock stands still until `tick`. `routes` lists `(method, path pattern, function)`.

    Set `intercept` to a function of `(request, forward)` that returns `forward()`, a response of
    its own, or None to hang up.
    """

    def __init__(self):
        self.now = datetime(2026, 3, 2, 12, tzinfo=UTC)
        self.requests = []
        self.intercept = None
        self.transport = httpx.MockTransport(self.handle)

    def tick(self, seconds=1):
        self.now += timedelta(seconds=seconds)

    def handle(self, request):
        self.requests.append(request)
        intercept = self.intercept or (lambda request, forward: forward())
        if (response := intercept(request, lambda: self.answer(request))) is None:
            raise httpx.ReadError("hung up")
        response.headers["Date"] = format_datetime(self.now, usegmt=True)
        return response

    def answer(self, request):
        path = self.local_path(request)
        for method, pattern, function in self.routes():
            if method == request.method and (found := re.fullmatch(pattern, path)):
                numbers = [int(part) if part.isdecimal() else part for part in found.groups()]
                answer = function(request, *numbers)
                return answer if isinstance(answer, httpx.Response) else reply(200, answer)
        return reply(404, {"message": "Not Found"})

    def writes(self):
        """`(method, path, body)` of each request that could change something."""
        return [
            (request.method, self.local_path(request), body_of(request))
            for request in self.requests
            if request.method != "GET" and "/search" not in request.url.path
        ]

    def fail(self, method, path, response, times=1, after=0):
        """Answer the matching requests with `response()`, but for the first `after`."""
        script = [False] * after + [True] * times

        def intercept(request, forward):
            matches = request.method == method and re.fullmatch(path, self.local_path(request))
            return response() if matches and script and script.pop(0) else forward()

        self.intercept = intercept


def reply(status, body=None, **headers):
    headers = {name.replace("_", "-"): str(value) for name, value in headers.items()}
    return httpx.Response(status, json=body, headers=headers)


def body_of(request):
    return json.loads(request.content) if request.content else None


class Served(Proxy):
    """A scripted service behind a real socket, for real programs."""

    def __init__(self, service, path):
        self.service = service
        super().__init__(f"http://127.0.0.1{path}")
        self.origin = self.url.removesuffix(path)

    def _forward(self, request):
        sent = httpx.Request(
            request.method,
            self.origin + request.path,
            headers=request.headers,
            content=request.body,
        )
        try:
            response = self.service.handle(sent)
        except httpx.ReadError:
            return None
        headers = {k: v for k, v in response.headers.items() if k != "content-length"}
        return response.status_code, headers, response.content

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
