"""The table of which variables matter."""

from collections.abc import Mapping

from hopspy.output.tables import Table

_MOST_COLUMNS = 10
_MEANING = "Each figure is the share of an output's variance in which that variable has a part."
_POOR = "No model predicts {} well enough to tell; more points may."


def importance_table(
    shares: Mapping[str, Mapping[str, float] | None],
    qualities: Mapping[str, float | None],
    obstacle: str,
) -> Table:
    """A row for each variable, the weightiest first, and the quality of each output's model."""
    outputs = list(shares)[:_MOST_COLUMNS]
    known = [each for name in outputs if (each := shares[name])]
    names = sorted(known[0], key=lambda name: [-each[name] for each in known]) if known else []
    rows = [[n, *(f"{own[n]:.0%}" if (own := shares[o]) else "-" for o in outputs)] for n in names]
    figures = (qualities[name] for name in outputs)
    quality = ["R2 of the model", *("-" if q is None else f"{max(q, 0):.3f}" for q in figures)]
    poor = [name for name in outputs if not shares[name] and qualities[name] is not None]
    notes = [_MEANING] * bool(known) + [_POOR.format(", ".join(poor))] * bool(poor)
    if obstacle:
        return Table("Importance", [], [], note=f"Which variables matter is not told: {obstacle}.")
    body, footer = (rows, [quality]) if rows else ([quality], [])
    return Table("Importance", ["Variable", *outputs], body, footer, " ".join(notes))
