"""A folder of markdown files, one for each issue, and the layout that Backlog.md gives it."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reposix.errors import InvalidFile, ReposixError
from reposix.issue import with_lf_endings
from reposix.markdown import values
from reposix.markdown.document import Document, FieldText, split
from reposix.markdown.value_errors import BadValue
from reposix.status_words import folded, nearest_status
from reposix.terminal import count
from reposix.transfer.readers.columns import Columns
from reposix.transfer.readers.decoding import decode_source
from reposix.transfer.record import Record, Source, SourceComment
from reposix.transfer.report import Report

# Backlog.md gives an archived task's id to the next task, so live tasks are read first: a link
# goes to the first issue with its id.
_TASK_FOLDERS = ("tasks", "completed", "drafts", "archive/tasks", "archive/drafts")
_ROLES = {"description": "section", "notes": "section"}
_HEADING = re.compile(r"\s*#[ \t]+(\S.*)\n*")
_TASK_ID = re.compile(r"([A-Za-z]+-)(\d+(?:\.\d+)*)")
_COMMENT_FILE = re.compile(r"comments/(\d+)/[^/]+")  # As in a clone or on a mount.


def read_folder(folder: Path, encoding: str | None, report: Report) -> Source:
    top = next((folder / n for n in ("backlog", ".backlog") if _is_backlog(folder / n)), folder)
    is_backlog = _is_backlog(top)
    columns, records = Columns(report, _ROLES), []
    comments: list[tuple[str, Record]] = []
    for path in _issue_files(top, is_backlog, report):
        try:
            text = decode_source(path.read_bytes(), str(path), encoding, report)
        except InvalidFile as error:
            report.fault(error)
        except OSError as error:
            report.fault(
                InvalidFile(str(path), 1, f"{error.strerror}; make the file readable, or remove it")
            )
        else:
            if not text.strip():
                report.warn(str(path), "the file is empty; left out")
                continue
            relative = path.relative_to(top).as_posix()
            record = _record(text, path, columns, report)
            if found := _COMMENT_FILE.fullmatch(relative):
                comments.append((str(int(found[1])), record))
                continue
            record.title = record.title or _title_from_text(record) or path.stem
            if is_backlog:
                _place_in_backlog(record, relative)
            records.append(record)
    if not records:
        report.raise_faults()
        raise ReposixError(f"{folder} has no markdown files to import; name a folder that has")
    _attach(comments, records, report)
    _link_tasks(records)
    return Source("a Backlog.md folder" if is_backlog else "a folder of markdown files", records)


def _is_backlog(folder: Path) -> bool:
    has_settings = (folder / "config.yml").is_file() and (folder / "tasks").is_dir()
    tasks = (path for name in _TASK_FOLDERS for path in (folder / name).glob("* - *.md"))
    return has_settings or any(_TASK_ID.match(path.name) for path in tasks)


def _issue_files(top: Path, is_backlog: bool, report: Report) -> list[Path]:
    found, left_out = [], Counter[str]()
    for path in _files_below(top):
        relative = path.relative_to(top)
        within = [n for n in _TASK_FOLDERS if relative.is_relative_to(n)] if is_backlog else []
        if path.suffix.lower() not in (".md", ".markdown"):
            left_out["not markdown"] += 1
        elif path.stem.lower() == "readme":
            left_out[f"{relative}, which describes its folder"] += 1
        elif is_backlog and not within:
            left_out[f"no tasks, in {relative.parent}/"] += 1
        else:
            found.append((_TASK_FOLDERS.index(within[0]) if within else 0, path))
    for reason, number in left_out.items():
        report.note(f"left out {count(number, 'file')}: {reason}")
    return [path for _, path in sorted(found)]


def _files_below(top: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(top, onerror=fail):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _record(text: str, path: Path, columns: Columns, report: Report) -> Record:
    text = with_lf_endings(text if "\n" in text else text.replace("\r", "\n"))
    if "\0" in text:  # YAML would refuse it before the import could mend it.
        report.warn(str(path), "removed a NUL character")
        text = text.replace("\0", "")
    try:
        document = split(text, str(path))
    except InvalidFile as error:
        cause = f"the frontmatter cannot be read ({error.cause}), so it stays in the body"
        report.warn(f"{path}:{error.line}", cause)
        document = Document(None, text, 1)
    fields = document.fields or ()
    record = columns.record(str(path), tuple(f.key for f in fields), list(map(_value, fields)))
    record.body = "\n\n".join(filter(None, (document.body.strip("\n"), record.body)))
    return record


def _value(field: FieldText) -> Any:
    """A field's value by the rules of our own files, or else its text as it stands."""
    name = folded(field.key)
    try:
        if name == "title":
            return values.read_text(field.raw)
        if name in ("assignee", "assignees", "labels", "tags"):
            return list(values.read_list(field.raw))
        return values.read_custom(field.raw)
    except BadValue:
        return field.raw.strip()


def _title_from_text(record: Record) -> str:
    """The leading heading, which is taken out of the body."""
    heading = _HEADING.match(record.body)
    if heading is None:
        return ""
    record.body = record.body[heading.end() :]
    return heading[1].strip()


def _place_in_backlog(record: Record, relative: str) -> None:
    """A task's folder says what became of it, whatever status it last had."""
    if relative.startswith("completed/"):
        record.category = "done"
    elif relative.startswith("archive/"):
        record.category = "done" if nearest_status(record.status) == "done" else "wont_fix"
    if not relative.startswith("tasks/"):
        record.add_field("source_folder", relative.rpartition("/")[0])


def _attach(comments: list[tuple[str, Record]], records: list[Record], report: Report) -> None:
    by_key = {record.key: record for record in records}
    for key, file in comments:
        if key not in by_key:
            report.warn(file.place, f"this is a comment on {key}, which is missing; left out")
            continue
        author, visibility = str(file.fields.get("author", "")), file.fields.get("visibility")
        by_key[key].comments += (
            SourceComment(None, author, file.body, file.created_at, file.updated_at, 1, visibility),
        )


def _link_tasks(records: list[Record]) -> None:
    """Backlog.md makes `task-7.1` a part of `task-7`, and takes `7` or `task-7` for `APP-7`."""
    keys = {record.key.casefold() for record in records if record.key}
    for record in records:
        found = _TASK_ID.fullmatch(record.key or "")
        if found and found[1].lower() != "draft-":
            record.aliases += (found[2], f"task-{found[2]}")
            whole = found[0].rpartition(".")[0]
            if not record.parents and whole.casefold() in keys:
                record.parents = (whole,)
