import sys
import unicodedata
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reposix.wire import Create, CreateComment, Delete, DeleteComment, Update, UpdateComment
from sim.store.search import ranked
from sim.store.search_terms import searchable
from tests.sim.store.conftest import Store

TITLES = {
    1: "port the parser to C++17",
    2: "port the parser to C",
    3: "bindings for C#",
    4: "a naïve cache",
    5: "NAIVE retries and timeouts",
    6: "无法连接数据库服务器",
    7: "库存数据",
    8: "database connections drop",
    9: "データベースが遅い",
    10: "데이터베이스가 느림",
    11: "Größe of parse_args() 🐛",
    12: "Ошибка входа",
}
FOUND = {
    "C++": {1},
    "c": {2},
    "c#": {3},
    "naïve": {4, 5},
    "nai\u0308ve": {4, 5},
    "naive cache": {4},
    "数据库": {6},
    "数据": {6, 7},
    "ベース": {9},
    "베이스": {10},
    "connection": {8},
    "conn": set(),
    "conn*": {8},
    '"parser to"': {1, 2},
    '"to parser"': set(),
    '"database': {8},
    "retries AND": {5},
    "cache OR retries": set(),
    "title:cache": set(),
    "grösse": {11},
    "parse_args": {11},
    "🐛": {11},
    "ошибка": {12},
    "***": set(),
    "": set(),
}


@pytest.fixture
def filled(store):
    store.edit(*(Create({"title": title}) for title in TITLES.values()))
    return store


def test_queries_find_what_people_expect(filled):
    assert {query: set(filled.read(ranked, query)) for query in FOUND} == FOUND


@given(st.text() | st.text('"*()-+:^{}, aNOTEAR\0'))
def test_any_text_is_a_query(filled, query):
    assert set(filled.read(ranked, query)) <= TITLES.keys()


def test_a_phrase_is_found_anywhere_in_the_longest_text(store):
    words = [f"w{number}" for number in range(130_000)]
    store.edit(Create({"title": "x" * 5000, "body": " ".join(words)}))
    for start in (0, 1999, 16_383, 129_998):
        assert store.read(ranked, f'"w{start} w{start + 1}"') == [1]
        assert store.read(ranked, f'"w{start + 1} w{start}"') == []
    assert store.read(ranked, "x" * 5000) == [1]


def test_a_match_in_the_title_ranks_first(filled):
    filled.edit(Create({"title": "other", "body": "crash"}), Create({"title": "a crash on start"}))
    assert filled.read(ranked, "crash") == [14, 13]


def test_words_may_be_spread_over_an_issue_and_its_comments(filled):
    filled.edit(CreateComment("eviction", 4), CreateComment("eviction", 5))
    assert filled.read(ranked, "cache eviction") == [4]


def test_the_index_follows_every_write(store):
    def found():
        return [word for word in ("one", "two", "red", "blue", "green") if store.read(ranked, word)]

    store.edit(Create({"title": "one"}), *(CreateComment(c, None, 0) for c in ("red", "green")))
    assert found() == ["one", "red", "green"]
    store.edit(Update(1, 1, {"title": "two"}), UpdateComment(1, 1, 1, "blue"))
    assert found() == ["two", "blue", "green"]
    store.edit(DeleteComment(1, 2, 1))
    assert found() == ["two", "blue"]
    store.edit(Delete(1, 2))
    assert found() == []
    store.restore(1)
    assert found() == ["two", "blue"]


def test_other_projects_are_not_searched(filled, backend):
    assert Store(backend, "other").read(ranked, "cache") == []


def test_no_run_of_combining_marks_is_long_enough_to_stall_the_server():
    def is_mark(character):
        return bool(unicodedata.combining(unicodedata.normalize("NFKD", character)[0]))

    marks = [*filter(is_mark, map(chr, range(sys.maxunicode + 1)))]
    for text in ("".join(marks), *(mark * 200 for mark in marks)):
        runs = groupby(searchable(f"a{text} needle"), is_mark)
        assert all(len([*run]) <= 64 for marked, run in runs if marked)
        assert searchable(f"a{text} needle").endswith(" needle")
