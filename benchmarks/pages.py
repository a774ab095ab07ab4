"""Put tables into the pages of the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def fill(page: str, name: str, rows: list[list[str]]) -> None:
    """Replace the table below the comment `name`, and print it. The first row is its head."""
    table = "".join(
        f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    )
    print(f"{name}\n{table}", flush=True)
    path = DOCS / page
    path.write_text(
        re.sub(rf"(?<=<!-- {name} -->\n\n)(\|.*\n)*\n?", lambda _: table + "\n", path.read_text())
    )
