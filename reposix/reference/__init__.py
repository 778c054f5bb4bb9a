"""The source of docs/commands.md. No command imports this package.

The commands and their flags come from click. Exit codes, environment variables and git settings
are listed here, and tests/reposix/reference/ compares those lists with what the source does.
"""
