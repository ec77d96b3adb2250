"""Each message on the troubleshooting page is one that hopspy gives."""

import ast
import re
from pathlib import Path

import pytest
from decks import changed_deck, command
from support import ROOT

from hopspy.cli import starter_projects

PAGE = (ROOT / "docs/troubleshooting.md").read_text()
LOWER = '"Lower" double 1'
MISTAKES = {
    'is not of the form "Name" type value': (LOWER, "Lower = 1"),
    "where its type is due": (LOWER, '"Lower" 1'),
    "is no parameter of ...": (LOWER, '"Lowr" double 1'),
    "is not given, though a value is written as int": (LOWER, '"Lower" int 1'),
    "it takes no unit": (LOWER, f"{LOWER} mm"),
    "a number takes no unit or prefix": ("<= 120", "<= 120M"),
    "which is neither a variable nor a response": ("stress <=", "stres <="),
    "is missing; add the text before its value": ('"Pattern" string "^cost ="', ""),
    "so that variable would have no effect": ('@ "Goal"', '@ "Variable h"\n@ "Goal"'),
    "but there is no such file": ("./simulator.py", "./other.py"),
    "which will not be in the evaluation's folder": ("./simulator.py", "python3 simulator.py"),
    "must be above 0 on a log scale": (LOWER, '"Lower" double 0\n"Log Scale" bool true'),
    "the constraints cannot be met": ("length <= 12", "length <= 1"),
}


def messages(heading):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?`) \|", section, re.M)
    return [each for cell in cells for each in re.findall("`(.*?)`", cell)]


@pytest.mark.parametrize("message", messages("The deck is refused"))
def test_the_mistake_gives_the_message(message, folder):
    starter_projects.start_template_project(".")
    deck = changed_deck(Path("params.txt").read_text(), MISTAKES[message])
    assert message.strip(". ") in command("check", deck).stderr


def test_the_messages_of_a_run_are_in_the_code():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "hopspy").rglob("*.py"))
    nodes = [node for tree in trees for node in ast.walk(tree)]
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    constants = (n for n in nodes if isinstance(n, ast.Constant) and id(n) not in docstrings)
    texts = "\n".join(each.value for each in constants if isinstance(each.value, str))
    shown = messages("A simulation has failed") + messages("The run has ended badly")
    assert len(shown) > 25
    assert [each for each in shown if each.replace("...", "").strip() not in texts] == []
