"""A make of unit is one file and one row, so no other code may name one."""

import re

import pytest

from harness import ROOT

TABLE = ROOT / "include/bmsd/core/settings/unit_makes.def"
MAKES = re.findall(r'^UNIT_MAKE\((\w+), "([^"]+)"', TABLE.read_text(), re.MULTILINE)
SOURCES = [
    path
    for folder in ("src", "include")
    for path in (ROOT / folder).rglob("*")
    if path.suffix in (".c", ".h", ".def") and path != TABLE
]


def files_with(pattern):
    return {str(path.relative_to(ROOT)) for path in SOURCES if re.search(pattern, path.read_text())}


def test_each_row_has_a_file_and_each_file_a_row():
    files = (ROOT / "src/proto/units/makes").glob("*.c")
    assert {path.stem for path in files} == {identifier for identifier, _ in MAKES}


@pytest.mark.parametrize("identifier, name", MAKES)
def test_only_its_own_file_names_a_make(identifier, name):
    own_file = {f"src/proto/units/makes/{identifier}.c"}
    assert files_with(rf"\b{identifier}_driver\b") == own_file

    # An inverter protocol and a machine are called "rec" too.
    if name != "rec":
        assert files_with(rf'["`]{name}\\?["`]') <= own_file


def test_only_the_table_looks_at_the_protocol():
    assert files_with(r"(->|\w\.)units\.protocol\b|units->protocol\b") == {
        "src/core/settings/unit_makes.c"
    }
