"""Finds the caller's `Token` from the text that a request carries."""

from sim.errors import ApiError
from sim.store import tokens
from sim.store.database import Database
from sim.store.tokens import ANONYMOUS, Token
from sim.store.transaction import Transaction


class Unauthenticated(ApiError):
    """The 401 error for a request whose token is missing, unknown, expired or revoked."""

    def __init__(self, message: str, step: str, agent: str = ANONYMOUS) -> None:
        super().__init__(401, "unauthenticated", message, next_step=step)
        self.headers["WWW-Authenticate"] = 'Bearer realm="reposix"'
        self.agent = agent  # For the audit log. No token can have this name.


class TokenCache:
    """The store's tokens in memory. Each lookup first checks that they are still current."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._revision: str | None = None
        self._tokens: dict[str, Token] = {}
        # Whether every request needs a token, which is so once the store has had one.
        # It is never unset: a server on a network must stay shut if an older backup is restored.
        self.required = False

    async def refresh(self) -> None:
        await self._database.shared_read(self._load)

    async def caller(self, text: str | None) -> Token | None:
        """The token with this text, as of now. None if the store has never had a token.

        Raises `Unauthenticated` if the text is missing, unknown, expired or revoked.
        """
        await self.refresh()
        if not self.required:
            return None
        if not text:
            raise Unauthenticated(
                "this server needs a token",
                "set REPOSIX_TOKEN, or send the header Authorization: Bearer TOKEN",
            )
        token = self._tokens.get(tokens.digest_of(text))
        step = "ask the server's administrator for a new one (`reposix token create`)"
        if token is None:
            raise Unauthenticated("this server does not know that token", step)
        if (state := token.state) != "active":
            when = f"was revoked at {token.revoked_at}" if token.revoked_at else None
            message = f'the token "{token.name}" {when or f"expired at {token.expires_at}"}'
            raise Unauthenticated(message, step, f"{token.name} ({state})")
        return token

    def _load(self, transaction: Transaction) -> None:
        if (revision := tokens.revision(transaction)) != self._revision:
            self._tokens, self._revision = tokens.by_digest(transaction), revision
            self.required = True
