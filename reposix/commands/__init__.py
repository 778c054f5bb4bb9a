"""The subcommands of `reposix` that belong to no front end."""
