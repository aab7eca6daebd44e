"""The pages with rebuilt tables. Each table follows a line such as `<!-- table: online -->`."""

import re
from pathlib import Path

from publishing.runs import Published
from publishing.tables import TABLES

ROOT = Path(__file__).resolve().parents[2]

_PAGES = (
    *("README.md", "docs/results.md", "docs/aided.md", "docs/protocol.md"),
    *("docs/scenarios.md", "docs/environments/hidden.md"),
)
_TABLE = re.compile(r"(?m)^<!-- table: (.+) -->\n\n(\|.*\n)*\n?")


def rebuilt(runs: Published) -> dict[Path, str]:
    """Each page's text, with its tables as the published runs give them."""

    def table(found: re.Match[str]) -> str:
        header, rows = TABLES[found[1]](runs)
        lines = (f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        return f"<!-- table: {found[1]} -->\n\n{''.join(lines)}\n"

    texts = {ROOT / page: (ROOT / page).read_text("utf-8") for page in _PAGES}
    return {page: _TABLE.sub(table, text).rstrip() + "\n" for page, text in texts.items()}
