"""A chart as inline SVG.

The marks lie on a square of `UNITS` that is stretched to the chart's size. The labels lie outside
it and are placed in percent, so that they are as readable on a phone as on a desk.
"""

import numpy as np

from hopspy.report.markup import text
from hopspy.report.scales import Scale, Tick
from hopspy.report.wording import shortened
from hopspy.vectors import Array

UNITS = 1000
MOST_DOTS = 2500  # of one style in a chart
_LETTERS_ACROSS = 28  # characters of labels that fit below the narrowest chart
_MOST_CATEGORIES, _FEW_DOTS = 8, 60


class Plot:
    """A chart that collects marks on two axes. A style is the name of a class in page.css."""

    def __init__(self, across: Scale, up: Scale) -> None:
        self._across, self._up = across, up
        self._paths: list[str] = []

    def _placed(self, x: Array, y: Array) -> Array:
        """The SVG coordinates (k, 2) of k points, from the left and from the top."""
        return np.column_stack([UNITS * self._across.places(x), UNITS * (1 - self._up.places(y))])

    def _add(self, style: str, path: str) -> None:
        if path:
            self._paths.append(f'<path class="{style}" d="{path}"/>')

    def dots(self, style: str, x: Array, y: Array, most: int = MOST_DOTS) -> None:
        """Draw dots within the axes. If there are more than `most`, near ones are merged."""
        self._dots(style, self._placed(x, y), most)

    def rug(self, style: str, x: Array, most: int) -> None:
        """Draw dots along the upper edge, for points that have no y value."""
        places = np.column_stack([UNITS * self._across.places(x), np.zeros(len(x))])
        self._dots(f"rug {style}", places, most)

    def _dots(self, style: str, places: Array, most: int) -> None:
        places = places[((places >= 0) & (places <= UNITS)).all(axis=1)]
        moves = np.diff(_thinned(places.round().astype(int), max(most, 1)), axis=0, prepend=0)
        style += " few" * (len(places) <= _FEW_DOTS)
        self._add(f"dots {style}", "".join(f"m{dx} {dy}h0" for dx, dy in moves.tolist()))

    def steps(self, style: str, x: Array, y: Array) -> None:
        """Draw a step line, which keeps each y up to the next x."""
        places = self._placed(x, y)
        places = places[np.isfinite(places).all(axis=1)].clip(0, UNITS).round().astype(int)
        if len(places):
            ends_its_column = np.append(np.diff(places[:, 0]) != 0, True)
            path = "".join(f"H{x}V{y}" for x, y in places[ends_its_column].tolist())
            self._add(f"line {style}", f"M{places[0, 0]} {places[0, 1]}{path}")

    def line(self, style: str, x: Array, y: Array) -> None:
        """Draw straight lines from point to point."""
        places = self._placed(x, y)
        places = places[np.isfinite(places).all(axis=1)].clip(0, UNITS).round().astype(int)
        corners = dict.fromkeys(f"{x} {y}" for x, y in places.tolist())
        self._add(f"line {style}", "M" * bool(corners) + "L".join(corners))

    def band(self, style: str, x: Array, low: Array, high: Array) -> None:
        """Shade the area between two lines over rising x; in each column, all that it reaches."""
        is_known = np.isfinite(low + high + x)
        under, over = (self._placed(x, y)[is_known].clip(0, UNITS).round() for y in (low, high))
        columns, firsts = np.unique(under[:, 0], return_index=True)
        if len(columns) > 1:
            lows, highs = (
                np.maximum.reduceat(under[:, 1], firsts),
                np.minimum.reduceat(over[:, 1], firsts),
            )
            corners = zip([*columns, *columns[::-1]], [*highs, *lows[::-1]])
            self._add(f"boxes {style}", "M" + "L".join(f"{a:g} {b:g}" for a, b in corners) + "z")

    def boxes(self, style: str, left: Array, right: Array, low: Array, high: Array) -> None:
        """Draw filled rectangles."""
        corners = np.hstack([self._placed(left, high), self._placed(right, low)]).round(1)
        path = (f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in corners.tolist())
        self._add(f"boxes {style}", "".join(path))

    def rules(self, style: str, x: Array) -> None:
        """Draw a vertical line at each x."""
        places = np.unique((UNITS * self._across.places(x)).round())
        self._add(f"line {style}", "".join(f"M{at:g} 0V{UNITS}" for at in places))

    def figure(self, title: str, across: str, more: str = "") -> str:
        """The chart in a card, with the name of the horizontal axis and more HTML below it."""
        columns, rows = self._horizontal_ticks(), self._up.ticks(16 if self._up.labels else 6)
        grid = [f"M{UNITS * tick.place:.0f} 0V{UNITS}" for tick in columns]
        grid += [f"M0 {UNITS * (1 - tick.place):.0f}H{UNITS}" for tick in rows]
        below = "".join(
            f'<text x="{at:.1%}" y="100%">{text(label)}</text>' for at, label in columns
        )
        beside = "".join(f'<text y="{1 - at:.1%}">{text(label)}</text>' for at, label in rows)
        margin = max((len(tick.label) for tick in rows), default=0) + 1.5
        layout = "plot" if _fit(columns) else "plot staggered"
        return (
            f'<figure class="card"><h3>{text(title)}{_log_mark(self._up)}</h3>'
            f'<div class="{layout}" style="padding-left:{margin}ch">'
            f'<svg role="img" aria-label="{text(title)} against {text(across)}">'
            f'<svg viewBox="0 0 {UNITS} {UNITS}" preserveAspectRatio="none">'
            f'<path class="grid" d="{"".join(grid)}"/>{"".join(self._paths)}</svg>'
            f'<g class="below">{below}</g><g class="beside">{beside}</g></svg>'
            f"<p>{text(across)}{_log_mark(self._across)}</p></div>{more}</figure>\n"
        )

    def _horizontal_ticks(self) -> list[Tick]:
        """The ticks of the horizontal axis: as many as have room for labels, on up to two lines."""
        if self._across.labels:
            ticks = self._across.ticks(_MOST_CATEGORIES)
            room = 2 * _LETTERS_ACROSS // max(len(ticks), 2) - 1
            return [Tick(place, shortened(label, room)) for place, label in ticks]
        choices = (self._across.ticks(most) for most in (6, 4, 3))
        return next(filter(_fit, choices), None) or self._across.ticks(2)


def _fit(ticks: list[Tick]) -> bool:
    return all(len(ticks) * (len(label) + 1) <= _LETTERS_ACROSS for _, label in ticks)


def _log_mark(scale: Scale) -> str:
    return " <small>log scale</small>" * scale.is_log


def _thinned(places: Array, most: int) -> Array:
    """At most `most` of the points: one from each cell of the finest grid that allows it."""
    cell = 2
    if len(places) > most:  # shuffle, as taking each cell's last point would draw stripes
        places = places.take(np.random.default_rng(0).permutation(len(places)), axis=0)
    while len(places) > most:
        across = UNITS // cell + 1
        holders = np.full(across * across, -1)
        holders[places[:, 0] // cell * across + places[:, 1] // cell] = np.arange(len(places))
        places = places[np.sort(holders[holders >= 0])]
        cell += 1 + cell // 3
    return places.take(np.lexsort((places[:, 1], places[:, 0] // 10)), axis=0)  # for short moves
