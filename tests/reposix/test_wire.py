from reposix import wire
from reposix.issue import EDITABLE_FIELDS, SERVER_FIELDS


def test_the_frontmatter_of_the_api_has_every_built_in_field():
    assert set(wire.Frontmatter.__struct_fields__) == {*EDITABLE_FIELDS, *SERVER_FIELDS}
