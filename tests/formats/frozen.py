"""Turns stored files into the text of a sample, and back. It uses none of the product's code."""

import base64
import hashlib
import re
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from tests.support.programs import run

SAMPLES = Path(__file__).parent / "samples"
SLUG = "app"
_ORIGIN = "127.0.0.1:@PORT@"


def placeholders(port, folder):
    """The mount finds its files by these hashes, so they too are part of the format."""
    url = f"http://127.0.0.1:{port}/projects/{SLUG}"
    return {
        _ORIGIN: f"127.0.0.1:{port}",
        "@FOLDER_IN_BASE64@": base64.b64encode(bytes(folder)).decode(),
        "@HASH_OF_URL@": hashlib.sha256(url.encode()).hexdigest()[:16],
        "@HASH_OF_MOUNT@": hashlib.sha256(f"{url} {folder}".encode()).hexdigest()[:16],
    }


def freeze(source, target, values):
    """Copy a file or a folder. `x.db` becomes `x.db.sql`."""
    for path in _files(source):
        name = str(path.relative_to(source.parent))
        is_database = path.suffix == ".db"
        text = _dump(path) if is_database else path.read_bytes().decode()
        for placeholder, value in values.items():
            name, text = name.replace(value, placeholder), text.replace(value, placeholder)
        frozen = target / (f"{name}.sql" if is_database else name)
        frozen.parent.mkdir(parents=True, exist_ok=True)
        frozen.write_bytes(text.encode())


def thaw(source, target, values):
    values = values | {"@TODAY@": datetime.now(UTC).date().isoformat()}
    for path in _files(source):
        name, text = str(path.relative_to(source.parent)), path.read_bytes().decode()
        for placeholder, value in values.items():
            name, text = name.replace(placeholder, value), text.replace(placeholder, value)
        thawed = target / name.removesuffix(".sql")
        thawed.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".sql":
            with closing(sqlite3.connect(thawed)) as db:
                db.executescript(text)
        else:
            thawed.write_bytes(text.encode())


def freeze_commits(clone, target, values):
    """Returns placeholders for the commits, whose ids depend on the URL in the first message."""
    stream = run("git", "fast-export", "--all", "--export-marks=.git/marks", cwd=clone).stdout
    stream = re.sub(r"(?m)^data \d+\n(.*127\.0\.0\.1.*\n)", r"data <<END\n\1END\n", stream)
    target.write_text(stream.replace(values[_ORIGIN], _ORIGIN))
    return _marks(clone)


def thaw_commits(source, clone, values):
    run("git", "init", "--initial-branch=main", clone)
    stream = source.read_text().replace(_ORIGIN, values[_ORIGIN])
    run("git", "fast-import", "--export-marks=.git/marks", cwd=clone, input=stream)
    run("git", "reset", "--hard", cwd=clone)
    return _marks(clone)


def _marks(clone):
    marks = map(str.split, (clone / ".git/marks").read_text().splitlines())
    return {f"@COMMIT{mark}@": oid for mark, oid in marks}


def _files(path):
    assert path.exists(), path
    found = [path] if path.is_file() else sorted(path.rglob("*"))
    return [file for file in found if file.is_file() and file.name not in ("lock", "log")]


def _dump(path):
    """Unlike SQLite's own dump, this keeps JSON in a blob readable, and the pragmas."""
    with closing(sqlite3.connect(path)) as db:
        lines = [
            f"PRAGMA {name} = {db.execute(f'PRAGMA {name}').fetchone()[0]}"
            for name in ("journal_mode", "user_version")
        ]
        lines.append("BEGIN")
        kinds = {row[1]: row[2] for row in db.execute("PRAGMA table_list")}
        schema = db.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall()
        for name, sql in schema:
            kind = kinds.get(name)
            if name == "sqlite_sequence":
                continue  # The rows that it counts bring it back.
            if kind != "shadow":
                lines.append("ANALYZE sqlite_master" if name == "sqlite_stat1" else sql.strip())
            # A full-text index is built again from its texts and its settings.
            if kind in ("table", "virtual") or name.endswith("_config"):
                lines += _inserts(db, name, kind)
    return "".join(f"{line};\n" for line in [*lines, "COMMIT"]).replace(" \n", "\n")


def _inserts(db, table, kind):
    rows = db.execute(f"SELECT {'rowid, ' if kind == 'virtual' else ''}* FROM {table}")
    columns = [column[0] for column in rows.description]
    verb = "REPLACE" if kind == "shadow" else "INSERT"
    for row in rows:
        values = dict(zip(columns, row, strict=True))
        if table == "outcomes":  # Idempotency keys are pruned by age.
            values["at"] = "@TODAY@" + values["at"][10:]
        literals = ", ".join(map(_literal, values.values()))
        yield f"{verb} INTO {table} ({', '.join(columns)}) VALUES ({literals})"


def _literal(value):
    if isinstance(value, bytes):
        return f"CAST({_literal(value.decode())} AS BLOB)"
    if isinstance(value, str):
        return "'" + value.replace("'", "''").replace("\n", "' || char(10) || '") + "'"
    return "NULL" if value is None else repr(value)
