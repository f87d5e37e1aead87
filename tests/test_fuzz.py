import pytest

from .fuzz import PARSERS, fuzz


@pytest.mark.parametrize("parser", PARSERS)
def test_a_short_run_finds_nothing(parser):
    assert fuzz(parser, 150, 0)
