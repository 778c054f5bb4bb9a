"""The arithmetic of splitting a long list into pages."""

from msgspec import Struct


class Paging(Struct, frozen=True):
    """Which part of a list of `total` items is on page `wanted`, at `size` items to a page."""

    total: int
    size: int
    wanted: int = 1

    @property
    def last(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def number(self) -> int:
        """A list can shrink under its reader, so a page past the end is the last one."""
        return min(self.wanted, self.last)

    @property
    def start(self) -> int:
        return (self.number - 1) * self.size

    @property
    def stop(self) -> int:
        return min(self.start + self.size, self.total)
