"""The ways in which a field's value can be unreadable."""

from reposix.issue import MAX_DEPTH


class BadValue(Exception):
    """A field's value cannot be read. The caller adds the file and the line to the cause."""


class NotYaml(Exception):
    """A value that looks like YAML is none."""


def no_aliases() -> BadValue:
    return BadValue("YAML aliases and tags are not allowed; write the value out, or quote it")


def too_deep() -> BadValue:
    return BadValue(f"nested deeper than the limit of {MAX_DEPTH}; flatten the value")
