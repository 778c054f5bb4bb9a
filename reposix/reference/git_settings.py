"""The push options that the git helper takes, and the git config keys that reposix uses."""

PUSH_OPTIONS = {
    "allow-bulk-delete": "Allow a push to delete more than five files, to delete files that the "
    "branch got only through `git reset`, to delete an issue with a comment that you have not "
    "seen, or to delete anything with `--force`. Writing `[allow-bulk-delete]` in the message of a "
    "pushed commit does the same.",
}

CONFIG_KEYS = {
    "reposix.url": "The project's URL. `reposix init` writes it in a code repository.",
    "reposix.folder": "The folder of the mount or clone. `reposix init` writes it too.",
    "merge.reposix.driver": "The command that merges issue files field by field. A clone's first "
    "fetch or push sets it, unless you have set it yourself.",
    "push.pushOption": "The helper refuses an unknown push option, unless the option comes from "
    "this key.",
    "user.name": "The name under which `reposix sync` records edits, if `REPOSIX_AGENT` is not "
    "set.",
}
