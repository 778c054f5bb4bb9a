# Sourced by the launchers, with $root set. Once the environment is ready it starts no Python.

venv=$root/.venv

# is_unchanged FILE: the file is as it was at set-up. Its copy from then has the same time, so
# most runs need not start `cmp`.
is_unchanged() {
    set -- "$root/$1" "$venv/ready/$1"
    [ -f "$2" ] && [ ! "$1" -nt "$2" ] && [ ! "$1" -ot "$2" ] || cmp -s "$1" "$2"
}

# is_ready LEVEL: the environment was made in this folder, from these files, for this use.
is_ready() {
    [ -f "$venv/ready/$1" ] && [ -x "$venv/bin/python" ] || return 1
    { read -r made_in; read -r mount; } <"$venv/ready/$1"
    [ "$made_in" = "$root" ] || return 1
    is_unchanged pyproject.toml && is_unchanged constraints.txt || return 1
    # The FUSE packages may have been installed since.
    if [ "$mount" = no-fuse ] && pkg-config --exists fuse3 2>/dev/null; then return 1; fi
}

# prepare LEVEL: make the environment if need be. It leaves stdin and stdout to the caller,
# because git speaks to the helper over both.
prepare() {
    is_ready "$1" && return
    for python in python3 python3.14 python3.13 python3.12 python3.11; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -I "$root/bin/lib/environment.py" "$1" </dev/null >&2 || exit 1
            return
        fi
    done
    echo "reposix needs Python 3.11 or later; install it and put python3 on PATH" >&2
    exit 1
}
