"""What a deck says that its plan would no longer show: the dialect, the evaluator and the files."""

from hopspy.output.echo import shown
from hopspy.parameters import Settings
from hopspy.plan import Outline


def outline_of(dialect: str, evaluator: Settings, run: Settings) -> Outline:
    """The outline, from the sublists that have been read."""
    kind = evaluator.get("Evaluator Type")
    first = ["Evaluator Type", "Function" if kind == "Python" else "Executable Name"] * bool(kind)
    rest = [name for name in evaluator.parameters if evaluator.given(name) and name not in first]
    files = [name for name in run.parameters if name.endswith(" File") and run.given(name)]
    return Outline(dialect, _stated(evaluator, first + rest), _stated(run, files))


def _stated(settings: Settings, names: list[str]) -> list[str]:
    return [f"{name} = {shown(settings[name])}" for name in names]
