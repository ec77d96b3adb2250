"""The live display on a real terminal, and the progress line without one."""

import re
import signal
from pathlib import Path

import pytest
from faults import PYTHON_MODEL, model, result, until
from support import bowl_script, calls, hopspack_deck, run, wait_for
from terminals import terminal

from hopspy.cli.commands import run as command
from hopspy.output import console
from hopspy.output.live import display

RUN = "hopspy deck.txt --max-evaluations 12 --json result.json"
HOLD = f"[ $(wc -l < calls.log) -eq 4 ] && {until('[ -e go ]')}"
CTRL_C, CTRL_Z = b"\x03", b"\x1a"


@pytest.fixture(autouse=True)
def held_run(folder):
    """The fourth evaluation goes on until `release`."""
    bowl_script(before=HOLD)
    hopspack_deck(mediator='"Display" int 3')
    yield
    release()
    console.set_quiet(False)


def release():
    Path("go").touch()


def test_it_ticks_through_a_long_evaluation_and_all_text_scrolls_by_intact():
    bowl_script(before=f"printf 'begun '; {HOLD}; echo \"and ended $3\"")
    with terminal(f"{RUN} | cat") as shown:
        shown.wait_for_footer("3 of 12")
        first = re.search(r"hopspy \d+:\d\d", shown.screen().footer)[0]
        wait_for(lambda: first not in shown.screen().footer)
        shown.wait_for_footer("1 of 1 busy")
        assert "\x1b[36m" in shown.received()
        release()
        assert shown.status() == 0
        screen = shown.screen()
    assert screen.is_in_order
    assert screen.text == run(*RUN.split()[1:]).stdout.rstrip()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_terminal_in_order(number):
    with terminal(f"exec {RUN}") as shown:
        shown.wait_for_footer("3 of 12")
        shown.wait_for_footer()
        if number == signal.SIGINT:
            shown.keyboard.write(CTRL_C)
        else:
            shown.shell.send_signal(number)
        assert shown.status() == (-number if number == signal.SIGKILL else 128 + number)
        wait_for(lambda: shown.screen().is_in_order)
        assert "busy" not in shown.screen().text
        assert ("--resume" in shown.screen().text) == (number != signal.SIGKILL)


def test_an_exception_leaves_the_terminal_in_order():
    model(before='while not os.path.exists("go"): time.sleep(0.01)\n    raise GeneratorExit')
    hopspack_deck(evaluator=PYTHON_MODEL)
    with terminal(RUN) as shown:
        shown.wait_for_footer()
        release()
        assert shown.status() == 1
        assert shown.screen().is_in_order and shown.screen().text.endswith("GeneratorExit")


def test_a_suspended_job_gives_the_terminal_back_and_goes_on_in_the_background():
    line = f"set -m; stty tostop; {RUN} > log; echo suspended; read; bg; wait"
    with terminal(line) as shown:
        shown.wait_for_footer()
        shown.keyboard.write(CTRL_Z)
        wait_for(lambda: "suspended" in shown.screen().text)
        assert shown.screen().is_in_order
        before = len(shown.received())
        bowl_script("slow", before="sleep 0.1")  # time for frames, which must not come
        Path("slow").replace("sim")
        shown.keyboard.write(b"\n")
        release()
        assert shown.status() == 0
        assert "\x1b" not in shown.received()[before:]
    assert result()["evaluations"] == 12


def test_a_run_that_ignores_hangups_outlives_its_terminal():
    bowl_script(before=f"{HOLD}; sleep 0.08")
    with terminal(f"trap '' HUP; exec {RUN}") as shown:
        shown.wait_for_footer()
        shown.keyboard.close()
        release()
        assert shown.shell.wait(60) == 0
    assert result()["evaluations"] == 12


@pytest.mark.parametrize("line", [f"{RUN} --quiet", f"TERM=dumb {RUN}"])
def test_no_escape_code_and_no_rich_where_the_display_is_not_wanted(line):
    bowl_script(before="[ $3 = 0 ] && sleep 0.8")  # past the time of the first frame
    with terminal(line, PYTHONPROFILEIMPORTTIME="1") as shown:
        assert shown.status() == 0
        text = shown.received()
    assert "Mediator best point" in text and "numpy" in text
    assert "\x1b" not in text and " rich" not in text


def test_a_long_redirected_run_prints_plain_lines(monkeypatch, capfd):
    def tell(line):
        console.tell(line)
        if "3 of 12" in line:
            release()

    monkeypatch.setattr(display, "tell", tell)
    monkeypatch.setattr(display, "FIRST_LINE_SECONDS", 0.01)
    monkeypatch.setattr(display, "LONGEST_SILENCE_SECONDS", 0.05)
    with pytest.raises(SystemExit, match="0"):
        command(RUN.split()[1:])
    out, err = capfd.readouterr()
    line = r"^hopspy: evaluations 3 of 12, best 0\.17, time \d+:\d\d, up to \d+:\d\d left$"
    assert re.search(line, err, re.M) and "\x1b" not in err and "hopspy:" not in out
    assert len(calls()) == 12


@pytest.mark.parametrize("quiet", [False, True])
def test_quiet_leaves_out_notes_and_progress_and_nothing_else(quiet, monkeypatch, capfd):
    monkeypatch.setattr(display, "FIRST_LINE_SECONDS", 0.0)
    bowl_script(before="sleep 0.02; exit 3")
    hopspack_deck(mediator='"display" int 1\n"A: note: b" int 1')
    with pytest.raises(SystemExit, match="1"):
        command(["deck.txt", *["--quiet"] * quiet])
    out, err = capfd.readouterr()
    assert "Mediator stopping" in out and "is no parameter" in err and "hopspy: error:" in err
    assert ("is read as" in err) != quiet
    assert not (quiet and "hopspy: evaluations" in err)


def test_a_message_cannot_steer_the_terminal_from_the_classic_text_either(capfd):
    model(before=r'return "\x1b[2Jgone\x9b"')
    hopspack_deck(evaluator=PYTHON_MODEL, mediator='"Display" int 3')
    with pytest.raises(SystemExit, match="1"):
        command(["deck.txt"])
    assert all("?[2Jgone?" in text and "\x1b" not in text for text in capfd.readouterr())
