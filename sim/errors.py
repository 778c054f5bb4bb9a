"""`ApiError`, which any layer of the server raises to refuse a request, and its usual kinds."""

from typing import Any

from reposix.errors import ReposixError


class ApiError(ReposixError):
    """An error that the caller is told about, with its HTTP status.

    The API sends it as `{"error": kind, "message": message, "details": details}`, and the board
    shows it as a page. `details["next_step"]` says what the caller can do.
    """

    def __init__(self, status: int, kind: str, message: str, **details: Any) -> None:
        super().__init__(message)
        self.status = status
        self.kind = kind
        self.message = message
        self.details = details
        self.extra: dict[str, Any] = {}  # Further keys for the top level of the JSON.
        self.headers: dict[str, str] = {}  # Further headers for the response.


def invalid(message: str, **details: Any) -> ApiError:
    return ApiError(400, "invalid_body", message, **details)


def not_found(message: str, **details: Any) -> ApiError:
    return ApiError(404, "not_found", message, **details)


def too_large(message: str, next_step: str) -> ApiError:
    return ApiError(413, "payload_too_large", message, next_step=next_step)
