"""Every code that `reposix` or `git-remote-reposix` exits with."""

AFTER_SIGNAL = "128 + N"

EXIT_CODES: dict[int | str, str] = {
    0: "Success. A server or a watcher also exits with 0 when you stop it.",
    1: "An error, whose cause is printed. From `status`, `sync` and `retry`: some text has not "
    "reached the tracker. From `doctor`: a check failed. From a server: it did not stop in time.",
    2: "The command line is wrong, for example because of an unknown flag.",
    3: "From `claim`: no issue is ready, or the issue given with `--id` is closed, blocked or "
    "someone else's. Other agents may still unblock work.",
    130: "Ctrl-C ended the command.",
    AFTER_SIGNAL: "Signal N ended the command. For a server, it was a second signal to stop.",
}
