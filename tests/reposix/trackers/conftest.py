import pytest

pytest.register_assert_rewrite("tests.reposix.trackers.contract")
