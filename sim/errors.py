"""`ApiError`: a request that the server will not carry out, as its caller is told."""

from typing import Any

from reposix.errors import ReposixError


class ApiError(ReposixError):
    def __init__(self, status: int, kind: str, message: str, **details: Any) -> None:
        super().__init__(message)
        self.status = status
        self.kind = kind
        self.message = message
        self.details = details
        self.extra: dict[str, Any] = {}  # Stands at the top level of the answer.
        self.headers: dict[str, str] = {}


def invalid(message: str, **details: Any) -> ApiError:
    return ApiError(400, "invalid_body", message, **details)


def not_found(message: str, **details: Any) -> ApiError:
    return ApiError(404, "not_found", message, **details)


def too_large(message: str, next_step: str) -> ApiError:
    return ApiError(413, "payload_too_large", message, next_step=next_step)
