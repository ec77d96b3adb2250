"""The summary as lines for a terminal."""

from hopspy.output.tables import Table
from hopspy.report import shares, summary
from hopspy.report.record import Record
from hopspy.text import printable

_MOST_RESULTS, _MOST_SHARES = 20, 100  # rows of a table


def as_lines(record: Record) -> list[str]:
    """The headline, and each table that has rows."""
    lines = [summary.origin(record), summary.state(record), ""]
    facts = summary.facts(record)
    width = max(len(fact.label) for fact in facts)
    for label, value, remark in facts:
        lines.append(f"{label:{width}}  {value}" + f"  ({remark})" * bool(remark))
    results = [*summary.result_tables(record, _MOST_RESULTS), summary.failure_table(record)]
    tables = [table.cut(_MOST_RESULTS) for table in results]
    tables += [
        make(record).cut(_MOST_SHARES) for make in (shares.worker_table, shares.citizen_table)
    ]
    for table in tables:
        if table.rows:
            lines += ["", *_table_lines(table)]
    return list(map(printable, lines))


def _table_lines(table: Table) -> list[str]:
    return [table.title, *table.lines("  "), *[f"  {table.note}"] * bool(table.note)]
