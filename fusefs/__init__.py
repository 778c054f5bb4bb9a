"""The mount: a tracker shown as a folder, through FUSE.

Each line below imports only from the lines under it. import-linter checks that.

    commands.py   `reposix mount`, `unmount` and `retry`
    unmounting.py ending a mount, and waiting for its last work
    daemon.py     the mount's process, which puts the parts together
    status.py     finding the status of a mount, running or not
    storage.py    where a mount's state and replica are on disk, and their locks
    states.py     the state folders of all of a user's mounts
    linux/        all that knows pyfuse3, the FUSE protocol or /proc
    vfs/          paths, inodes, open files, rename and unlink
    save/         turning a finished text into an edit on the tracker
    replica/      the local copy of the tracker, and keeping it up to date
    names.py      the names of the mount's files and folders
"""
