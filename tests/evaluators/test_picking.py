"""A pattern gives the number that was meant, or none."""

import pytest

from hopspy.evaluators.patterns import compile_pattern, pick


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        ("^f", "f = 1\nf2 = 5", 1),
        ("mass", "mass = 3\nmassive job done", 3),
        ("^f", "f = 1,5", None),
        ("^f", "f = 1,234.5", None),
        ("^f", "f = 1, g = 2", 1),
        ("^f=", "f=7", 7),
        (r"^f,([^,]+)", "f,1,5", 1),
    ],
)
def test_no_part_of_a_word_is_taken_for_the_value(pattern, text, value):
    assert pick(compile_pattern(pattern), text) == value
