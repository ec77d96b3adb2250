"""Lays out the progress of a run as lines for a terminal."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TextIO

from rich.console import Console
from rich.text import Text

from hopspy.citizens.base import Citizen
from hopspy.numerals import plural
from hopspy.output.live import phrases
from hopspy.output.live.progress import Families, Progress, Trend
from hopspy.text import printable

_LABEL = 12  # columns
_WIDEST_GRAPH = 30
_MOST_MESSAGES = 3
_MOST_CITIZENS = 3
_FEWEST_ROWS = 3  # with less room than this, there is one line


class _Glyphs(NamedTuple):
    rule: str
    done: str
    to_do: str
    levels: str


_UNICODE = _Glyphs("─", "━", "─", "▁▂▃▄▅▆▇█")
_ASCII = _Glyphs("-", "#", "-", "_.-=*#")


class _Row(NamedTuple):
    """A row of the panel, with as many parts as fit. Rows of a high rank are the first to go."""

    rank: int
    label: str
    parts: Iterable[Text | str]


class Panel:
    """Lays out the progress. A user's words go into `Text`, in which rich reads no markup."""

    def __init__(self, progress: Progress, stream: TextIO) -> None:
        self._progress = progress
        no_color = bool(os.environ.get("NO_COLOR"))  # rich before 14 heeds an empty one too
        self._console = Console(
            file=stream, force_terminal=True, force_jupyter=False, no_color=no_color
        )
        self._glyphs = _ASCII if self._console.options.ascii_only else _UNICODE

    def lines(self, width: int, height: int) -> list[str]:
        """At most `height` lines of at most `width` columns, with their colours."""
        if height < _FEWEST_ROWS:
            texts = [Text(phrases.summary(self._progress), "reverse")]
        else:
            rows = list(self._rows(min(_WIDEST_GRAPH, (width - _LABEL) * 2 // 5)))
            kept = sorted(range(len(rows)), key=lambda number: rows[number].rank)[: height - 1]
            texts = [self._heading(width), *(_fitted(rows[n], width) for n in sorted(kept))]
        return [self._coloured(text, width) for text in texts]

    def _coloured(self, text: Text, width: int) -> str:
        """A line cut to `width`, with colour codes. The console's printing takes twice as long."""
        text.truncate(width, overflow="crop" if self._glyphs is _ASCII else "ellipsis")
        if self._console.no_color:
            return text.plain
        segments = text.render(self._console)
        return "".join(style.render(part) if style else part for part, style, _ in segments)

    def _heading(self, width: int) -> Text:
        rule, title = self._glyphs.rule, f" hopspy {phrases.times(self._progress)} "
        rest = rule * (width - len(title) - 2)
        return Text.assemble((rule * 2, "dim"), (title, "bold"), (rest, "dim"))

    def _rows(self, graph_width: int) -> Iterator[_Row]:
        problem = self._progress.problem
        if problem.goal.has_front:
            yield _Row(0, "front", [Text(phrases.front(self._progress), "bold")])
        elif problem.goal.has_objective:
            yield _Row(0, "best", self._best(graph_width))
        if problem.goal.is_constrained:
            yield _Row(2, "violation", self._violation(graph_width))
        yield _Row(1, "evaluations", self._evaluations(graph_width))
        yield from self._failures()
        yield _Row(4, "workers", self._workers())
        yield from self._citizens()

    def _best(self, graph_width: int) -> Iterator[Text | str]:
        progress = self._progress
        yield Text(phrases.best_value(progress), "bold")
        if progress.best is not None:
            yield self._graph(progress.objectives, graph_width)
            age = progress.evaluations - progress.best_after
            yield f"found {plural(age, 'evaluation')} ago" if age else "just found"

    def _violation(self, graph_width: int) -> Iterator[Text | str]:
        progress, best = self._progress, self._progress.best
        if best is None:
            yield "not known yet"
        elif progress.problem.is_feasible(best):
            yield Text(f"{best.violation:.3g}, feasible", "green")
        else:
            yield Text(f"{best.violation:.3g}, infeasible", "yellow")
            yield self._graph(progress.violations, graph_width)

    def _graph(self, trend: Trend, width: int) -> Text:
        levels, values = self._glyphs.levels, trend.samples(width, self._progress.evaluations)
        steps = (math.ceil(height * (len(levels) - 1)) for height in _heights(values))
        return Text("".join(levels[step] for step in steps), "cyan")

    def _evaluations(self, graph_width: int) -> Iterator[Text | str]:
        progress, glyphs = self._progress, self._glyphs
        yield phrases.count(progress)
        if progress.budget:
            done = min(graph_width, graph_width * progress.evaluations // progress.budget)
            to_do = glyphs.to_do * (graph_width - done)
            yield Text.assemble((glyphs.done * done, "green"), (to_do, "dim"))
        if progress.replayed:
            yield f"{progress.replayed} resumed"
        if progress.cached:
            yield plural(progress.cached, "cache hit")

    def _failures(self) -> Iterator[_Row]:
        failures = self._progress.failures()
        total = sum(count for _, count in failures)
        for number, (message, count) in enumerate(failures[:_MOST_MESSAGES]):
            share = f"{count} of {total}" if number == 0 and count < total else f"{count}"
            text = Text.assemble((share, "red"), ": ", printable(message))
            yield _Row(6 + number, "", [text]) if number else _Row(3, "failed", [text])

    def _workers(self) -> Iterator[Text | str]:
        progress, running = self._progress, self._progress.running()
        yield f"{len(running)} of {progress.workers()} busy"
        yield f"{progress.utilisation():.0%} so far"
        for tag, seconds in running:
            age = f"{seconds:.1f}s" if seconds < 60 else phrases.clock(seconds)
            yield Text.assemble((f"#{tag} ", "dim"), age)

    def _citizens(self) -> Iterator[_Row]:
        families = self._progress.families()
        roots = {citizen.context.name: citizen for citizen in families[None]}
        for number, (name, kind, _) in enumerate(self._progress.specs[:_MOST_CITIZENS]):
            parts = _doing(roots[name], families) if name in roots else [kind.shown_name()]
            yield _Row(6 + number, "", parts) if number else _Row(5, "citizens", parts)


def _doing(citizen: Citizen, families: Families) -> Iterator[str]:
    yield _lineage(citizen, families) + ("" if citizen.reason is None else ", finished")
    yield plural(citizen.evaluations, "evaluation")
    if waiting := _waiting(citizen, families):
        yield f"{plural(waiting, 'point')} waiting"


def _lineage(citizen: Citizen, families: Families) -> str:
    """A citizen's name with those of its descendants, such as "Global > CRS, 3 x Model"."""
    children = Counter(_lineage(child, families) for child in families[citizen])
    names = [f"{count} x {name}" if count > 1 else name for name, count in children.items()]
    return citizen.shown_name() + (f" > {', '.join(names)}" if names else "")


def _waiting(citizen: Citizen, families: Families) -> int:
    return len(citizen.queue) + sum(_waiting(child, families) for child in families[citizen])


def _fitted(row: _Row, width: int) -> Text:
    parts = filter(None, row.parts)
    line = Text.assemble((row.label.ljust(_LABEL), "dim"), next(parts))
    for part in parts:
        if line.cell_len + 2 + len(part) > width:
            break
        line.append("  ").append(part)
    return line


def _heights(values: Sequence[float]) -> list[float]:
    """Bar heights from 0 to 1, by the log of the gap to the last value, so that late gains show."""
    gaps = [abs(value / 2 - values[-1] / 2) for value in values]  # halved, not to overflow
    if not any(gaps):
        return [0.0] * len(values)
    floor = math.log(min(filter(None, gaps))) - 1
    heights = [(math.log(g) - floor) / (math.log(max(gaps)) - floor) if g else 0.0 for g in gaps]
    return [1 - height for height in heights] if values[0] < values[-1] else heights
