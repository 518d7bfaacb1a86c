"""Rows of figures as Markdown."""

from benchmarks.workspace import Row


def markdown(rows: list[Row]) -> str:
    if not rows:
        return "(nothing was reported)"
    columns = list(dict.fromkeys(column for row in rows for column in row))
    rules = ["---" if isinstance(rows[0].get(column), str) else "--:" for column in columns]
    body = [[_cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [columns, rules, *body])


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "**NO**"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if isinstance(value, int) or value >= 100 else f"{value:.3g}"
    return str(value)
