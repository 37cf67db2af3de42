"""What the tests that need a server have in common."""

import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
WITH_CLUSTER = CHECKOUT / "scripts/with-cluster"
PSQL = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1"]


def output_of(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    if result.returncode != 0:
        raise AssertionError(f"{command} failed:\n{result.stdout}{result.stderr}")
    print(result.stderr)
    return result.stdout
