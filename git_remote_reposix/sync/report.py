"""What `reposix status` says about a clone. It asks the tracker nothing and changes nothing.

The modules that parse issues are slow to import, so they are loaded only for a refusal or a save.
"""

import contextlib

from git_remote_reposix.state.store import StateStore
from git_remote_reposix.sync.disk import is_being_written
from git_remote_reposix.sync.scanning import scan, valid_name
from git_remote_reposix.sync.storage import REJECTED, Storage
from git_remote_reposix.sync.worktree import Busy, Worktree
from reposix.status import CloneReport, ReportedText


def report_on(worktree: Worktree) -> CloneReport:
    storage, top = Storage(worktree), worktree.top
    storage.load()
    state, watcher = storage.state, storage.watcher()
    report = CloneReport(
        url=worktree.address.filtered_url,
        mounted=False,
        pid=watcher,
        watching=watcher is not None,
        connected=state.connected,
        problem=state.problem,
        unchanged=state.unchanged,
    )
    if limit := storage.limit():
        report.connected, report.problem = False, str(limit)
        report.rate_limited_until = limit.until
    if state.refusals:
        _add_refusals(report, storage)
    try:
        worktree.check_idle()
        with contextlib.closing(worktree.repository):
            _add_saves(report, storage)
    except Busy as busy:
        report.problem = str(busy)
        report.drafts.append(ReportedText(".", str(top), str(busy)))
    return report


def _add_refusals(report: CloneReport, storage: Storage) -> None:
    from git_remote_reposix.sync.rejected import open_refusals

    top = storage.worktree.top
    for refusal in open_refusals(storage):
        path, merge = f"{REJECTED}/{refusal.name}", refusal.merge and f"{REJECTED}/{refusal.merge}"
        text = ReportedText(path, str(top / path), refusal.cause, refusal.saved_as, merge)
        report.refused.append(text)


def _add_saves(report: CloneReport, storage: Storage) -> None:
    worktree = storage.worktree
    store = StateStore(worktree.repository, worktree.remote, worktree.address)
    tips = map(worktree.repository.commit_at, (f"{store.prefix}synced", worktree.tracking_ref))
    found = scan(storage, next(filter(None, tips), None))
    when = "the watcher sends it when it can" if report.watching else "run `reposix sync`"
    for save in found.saves:
        from git_remote_reposix.sync.resting import file_of

        file, path = file_of(worktree.top, save), save.path
        if save.data is None:
            report.deleting.append(path)
        elif is_being_written(file):
            report.writing.append(path)
        else:
            cause = storage.state.drafts.get(save.path, f"it is waiting to be sent; {when}")
            report.drafts.append(ReportedText(path, str(file), cause))
    for path, cause in found.unreadable.items():
        report.drafts.append(ReportedText(path, str(worktree.top / path), cause))
    report.scratch = sorted(map(valid_name, found.local))
