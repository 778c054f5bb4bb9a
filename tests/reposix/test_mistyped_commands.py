import pytest
from click.testing import CliRunner

from reposix import cli


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["clam"], "Did you mean 'claim'?"),
        (["claim", "5"], "run `reposix claim --id 5`"),
        (["claim", "--id", "app-k2f"], "give the issue's number"),
        (["claim", "--id", "0"], "give the issue's number"),
    ],
)
def test_a_mistyped_command_is_told_the_right_form(arguments, advice):
    result = CliRunner().invoke(cli.reposix, arguments)
    assert result.exit_code == 2
    assert advice in result.output
