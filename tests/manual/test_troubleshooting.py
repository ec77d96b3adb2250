"""Each message on the troubleshooting page is one that hopspy gives."""

import re
from pathlib import Path

import pytest
from decks import answering, appspack_deck, changed_deck, command
from support import ROOT, hopspack_deck, script

from hopspy.cli import starter_projects
from hopspy.evaluators.program.system_call import LARGEST_ANSWER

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


DECK = """@ "Variable h"
"Lower" double 1
"Upper" double 10
@ "Response y"
"Pattern" string "y ="
@ "Goal"
"Minimize" string "y"
@ "Evaluator"
"Executable Name" string "./sim {h}"
"""
BOWL = "awk -v h=$1 'BEGIN {print \"y =\", (h - 3) ^ 2}'"
FEW = "--max-evaluations", "2"


def said(*arguments):
    done = command(*arguments)
    return done.stdout + done.stderr


def by_names(body, *changes, options=FEW):
    """What a run prints, with this shell script as its simulator. It has its `count` of runs."""
    log = Path("log").resolve()
    script("sim", f"#!/bin/sh\necho >> {log}; count=$(wc -l < {log})\n{body}\n")
    return said(changed_deck(DECK, changes), *options)


def then(text):
    """The change that adds lines after the deck's last."""
    return '{h}"\n', f'{{h}}"\n{text}\n'


def classic(body, deck=hopspack_deck):
    script("sim", f"#!/bin/sh\n{body}\n")
    return said(deck(), *FEW) + said("report")


def classic_answer(text, deck=hopspack_deck):
    answering(text)
    return said(deck(), *FEW) + said("report")


def classic_template(printed):
    Path("in.txt").write_text("{x1} {x2}\n")
    script("sim", f"#!/bin/sh\necho {printed}\n")
    lines = ['"Evaluator Type" string "Template"', '"Executable Name" string "./sim"']
    lines += ['"Input Template" string "in.txt"', '"Objective Pattern" string "cost"']
    return said(hopspack_deck(evaluator="\n".join(lines)), *FEW) + said("report")


def rounded_out_of_the_region():
    """No whole number lies between the constraint's limits."""
    limits = then('@ "Constraints"\n"gap" string "4.4 <= h + g <= 4.6"')
    second = '@ "Response', '@ "Variable g"\n"Lower" double 1\n"Upper" double 2\n@ "Response'
    return by_names(BOWL, *limits, *second, "{h}", "{h:.0f} {g:.0f}")


def fitted_to_longer_data():
    Path("seen").write_text("1\n2\n3\n")
    fit = '"Minimize" string "y"', '"Fit" string "y - seen"'
    return by_names("echo y = 1; echo y = 2", *VECTOR, *fit)


def too_wide_for_a_packed_field():
    Path("in.txt").write_text("{h:1.0f}{h:1.0f}\n")
    return by_names(BOWL, "double 10", "double 99", *then('"Input Template" string "in.txt"'))


def edited_during_the_run():
    script("helper", "#!/bin/sh\n")
    Path("in.txt").write_text("{h}\n")
    links = then('"Input Template" string "in.txt"\n"Linked Files" string "helper"')
    edit = f"[ $count = 3 ] && echo true >> {Path.cwd()}/helper"
    return by_names(f"{edit}; {BOWL}", *links, options=("--max-evaluations", "6"))


def resumed_with_another_variable():
    by_names(BOWL)
    return by_names(BOWL, "Variable h", "Variable g", "{h}", "{g}", options=["--resume"])


def resumed_for_an_earlier_design():
    Path("in.txt").write_text("{h}\n")
    template = then('"Input Template" string "in.txt"')
    by_names(BOWL, *template, options=("--max-evaluations", "3"))
    return by_names(BOWL, *template, "Minimize", "Maximize", options=(*FEW, "--resume"))


VECTOR = '"y ="\n', '"y ="\n"All Matches" bool true\n@ "Data seen"\n"File" string "seen"\n'
RANDOM = "awk -v h=$1 -v k=$count 'BEGIN {print \"y =\", (h - 3) ^ 2 + sin(k * k)}'"
RUNS = {
    "Eval call failed.": lambda: by_names("exit 3"),
    "No value for ...": lambda: by_names("echo none"),
    "matches nothing": lambda: by_names("echo none"),
    "where a number is due": lambda: by_names(
        "printf 'y\\n2\\n1k\\n3\\n'",
        '"Pattern" string "y ="',
        '"Heading" string "y"',
        '"Minimize" string "y"',
        '"Minimize" string "sum(y)"',
    ),
    "has no heading": lambda: by_names(
        "printf 'a b\\n1 2\\n'",
        '"Pattern" string "y ="',
        '"Heading" string "y"',
        '"Minimize" string "y"',
        '"Minimize" string "sum(y)"',
    ),
    "Timed out.": lambda: by_names("sleep 60", options=(*FEW, "--timeout", "0.1")),
    "The vectors do not match.": fitted_to_longer_data,
    "Value too wide for its field.": too_wide_for_a_packed_field,
    "Rounding breaks a linear constraint.": rounded_out_of_the_region,
    "Output file too large.": lambda: classic(f'truncate -s {LARGEST_ANSWER + 1} "$2"'),
    "with a value that is not finite": lambda: classic_answer("1\nDNE\n"),
    "No output file found.": lambda: classic("true"),
    "No Output File": lambda: classic("true", appspack_deck),
    "Empty output file.": lambda: classic_answer(""),
    "No Floating Point Value Found in Output File": lambda: classic_answer("\n", appspack_deck),
    "Wrong number of values.": lambda: classic_answer("0\n"),
    "Not enough vector components found.": lambda: classic_answer("1\n"),
    "Bad number found while reading vector components.": lambda: classic_answer("1\nlow\n"),
    "... not found in output": lambda: classic_template("none"),
    "... is not finite": lambda: classic_template("cost nan"),
    "No point had a value": lambda: by_names("exit 3", options=()),
    "The evaluator has stopped working": lambda: by_names(
        f"[ $count -gt 3 ] && exit 3; {BOWL}", options=()
    ),
    "No feasible point was found": lambda: by_names(
        BOWL, *then('@ "Constraints"\n"c" string "y <= -1"')
    ),
    "The budget of evaluations is spent.": lambda: by_names(BOWL),
    "The values look noisy": lambda: by_names(RANDOM, options=()),
    "No two points had different values": lambda: by_names(
        "echo y = 1", options=("--method", "gss")
    ),
    "The search has ended without converging.": lambda: by_names("echo y = 1", options=()),
    "The objective seems to improve without end": lambda: by_names(
        "echo y = -$1", '"Upper" double 10', "", options=()
    ),
    "cannot resume another problem": resumed_with_another_variable,
    "has changed during the run": edited_during_the_run,
    "The files of the best evaluation were not kept": resumed_for_an_earlier_design,
    "there is no journal here": lambda: said("report"),
}


@pytest.mark.parametrize(
    "message", messages("A simulation has failed") + messages("The run has ended badly")
)
def test_the_run_gives_the_message(message, folder, short_patience):
    assert message.replace("...", "").strip() in RUNS[message]()
