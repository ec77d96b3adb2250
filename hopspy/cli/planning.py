"""Makes the plan of a run from a command line."""

import gc
import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from hopspy.deck.deck import Deck, Override
from hopspy.deck.options import as_overrides
from hopspy.deck.reader import translate
from hopspy.errors import InputError
from hopspy.numerals import read_time
from hopspy.output.console import remark, tell
from hopspy.parameters import SourceLocation
from hopspy.plan import Launcher, Plan

if TYPE_CHECKING:
    from hopspy.errands.errand import Errand


def make_plan(
    launcher: Launcher,
    deck: str,
    extra: tuple[str, ...],
    settings: tuple[str, ...],
    tuning: bool = False,
    errand: "Errand | None" = None,
    command: str = "",
    appspack_2: tuple[tuple[str, str, str], ...] = (),
    **options: Any,
) -> Plan:
    """The plan of a deck with the command's options applied. Prints its warnings and notes.

    It may be for an `errand`, or for another `command` that goes on in the deck's journal.
    """
    if errand is not None:
        return _errand_plan(launcher, errand, deck, settings, options)
    _take_command_name()
    # Exempt the imported modules from garbage collection, which would take a sixth of a short run.
    gc.freeze()
    if options.get("timeout") or options.get("max_time"):
        _refuse_loose_unit(extra)
    if launcher is Launcher.SERIAL and (options.get("workers") or 1) > 1:
        tell("hopspy: warning: the serial commands always use one worker; use hopspy instead")
    parsed = Deck(deck, [*map(Override.parse, settings), *as_overrides(**options)])
    parsed.errand, parsed.appspack_2 = command, appspack_2
    if command and parsed.has("Tuning"):
        raise InputError(f"{deck}: error: hopspy {command} is not for a tuning deck")
    if extra:  # the originals ignore further arguments, and old scripts pass some
        text = f"nothing is done with what follows the deck: {' '.join(extra)}"
        parsed.diagnostics.add(SourceLocation("hopspy"), "slip", text)
    if tuning or parsed.has("Tuning"):
        for option, _, _ in appspack_2:
            raise InputError(f"{option}: error: it is not for a tuning deck")
        from hopspy.tuning.deck import translate_tuning

        plan = translate_tuning(parsed, launcher)
    else:
        plan = translate(parsed, launcher)
    remark(*plan.remarks)
    return plan


def _errand_plan(
    launcher: Launcher,
    errand: "Errand",
    deck: str,
    settings: tuple[str, ...],
    options: dict[str, Any],
) -> Plan:
    from hopspy.errands.planning import errand_plan
    from hopspy.report.reporting import why_refused

    output, budget = options.pop("output"), options.pop("max_evaluations")
    if output is not None:
        why = (
            why_refused(output) if output.lower().endswith(".csv") else "its name must end in .csv"
        )
        if why:
            raise InputError(f'--output: error: cannot write "{output}": {why}')
    plan = make_plan(launcher, deck, (), settings, command=errand.command, **options)
    return errand_plan(plan, errand, budget, options["json"], output)


def _refuse_loose_unit(extra: tuple[str, ...]) -> None:
    """Refuse a unit of time as a word of its own: `--timeout 10 min` would mean 10 seconds."""
    for word in extra:
        if word.isalpha() and read_time(f"1 {word}") not in (None, 1.0):
            advice = f"join it to its number, as in --timeout 10{word}"
            raise InputError(f'hopspy: error: the unit "{word}" stands alone; {advice}')


def _take_command_name() -> None:
    """Give this process the command's name in `ps`; some installers leave it at "python"."""
    with suppress(OSError), open("/proc/self/comm", "w") as name:
        name.write(command_name())


def command_name() -> str:
    """The name by which this program was started."""
    return os.path.basename(sys.argv[0]).replace("__main__.py", "hopspy")
