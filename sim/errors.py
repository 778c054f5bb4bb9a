"""`Refusal`: a request that the server will not carry out, as its caller is told."""

from typing import Any

from reposix.errors import ReposixError


class Refusal(ReposixError):
    def __init__(self, status: int, kind: str, message: str, **details: Any) -> None:
        super().__init__(message)
        self.status = status
        self.kind = kind
        self.message = message
        self.details = details
        self.beside: dict[str, Any] = {}  # Stands at the top level of the answer.
        self.headers: dict[str, str] = {}


def invalid(message: str, **details: Any) -> Refusal:
    return Refusal(400, "invalid_body", message, **details)


def not_found(message: str, **details: Any) -> Refusal:
    return Refusal(404, "not_found", message, **details)


def too_large(message: str, next_step: str) -> Refusal:
    return Refusal(413, "payload_too_large", message, next_step=next_step)
