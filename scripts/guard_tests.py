"""Usage: guard_tests.py [CHECKOUT]

Prints the TAP tests that the table of undocumented behaviour in src/pg/README.md names, so that CI
runs them on the newest server. Fails if a row names no test that CI runs there.
"""

import re
import sys
from pathlib import Path

TABLE = "src/pg/README.md"
SECTION = re.compile(r"^#+ Undocumented behaviour\n(.*?)(?=^#|\Z)", re.MULTILINE | re.DOTALL)
# CI runs all SQL tests and the random queries on that server in any case.
TEST = re.compile(r"test/tap/[\w/]+\.pl|sql/\w+\.sql|test/queries/[\w/.]*")


def guard_tests(checkout: Path) -> list[str]:
    section = SECTION.search((checkout / TABLE).read_text())
    lines = [line for line in section[1].splitlines() if line.startswith("|")] if section else []
    rows = [re.split(r"(?<!\\)\|", line.strip()[1:-1]) for line in lines[2:]]
    if not rows:
        sys.exit(f"{TABLE} has no table of undocumented behaviour")
    tests: set[str] = set()
    for row in rows:
        named = re.findall(r"`([^`]+)`", row[-1])
        if not named:
            sys.exit(f"{TABLE}: {row[0].strip()} names no test")
        for name in named:
            if not TEST.fullmatch(name) or not (checkout / name).exists():
                sys.exit(f"{TABLE}: {name} is no test of test/tap/, sql/ or test/queries/")
        tests.update(named)
    return sorted(test for test in tests if test.endswith(".pl"))


if __name__ == "__main__":
    print(*guard_tests(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
