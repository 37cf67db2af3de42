"""make bench: runs the chosen suites, prints how the targets stand, and rewrites the report."""

import subprocess
import sys
from collections.abc import Callable

from bench.harness import serverless
from bench.harness.cluster import Cluster, hold_cluster, open_cluster
from bench.harness.install import start_server
from bench.harness.names import ALLOCATORS, OUTPUT
from bench.harness.options import Options, parse_options
from bench.harness.race import WrongAnswer
from bench.harness.results import Results, read_rows
from bench.harness.session import Session
from bench.report.page import write_pages
from bench.report.plots import draw_plots
from bench.report.targets import all_targets
from bench.report.verdicts import verdict_lines
from bench.sql.case_suites import (run_everyday, run_filters, run_formulas, run_maps, run_rows,
                                   run_view_reads)
from bench.sql.density import run_density
from bench.sql.load import run_cancel, run_huge, run_pgbench, run_sharding
from bench.sql.lookups import run_lookups
from bench.sql.operators import run_build, run_operators, run_others
from bench.sql.queries import run_queries
from bench.sql.views import run_views

FOR_EACH_ALLOCATOR: dict[str, Callable[[Session], None]] = {
    "density": run_density, "operators": run_operators, "everyday": run_everyday,
    "formulas": run_formulas, "filters": run_filters, "maps": run_maps, "build": run_build,
    "lookups": run_lookups, "queries": run_queries}
FOR_LAST_ALLOCATOR: dict[str, Callable[[Session], None]] = {
    "rows": run_rows, "views": run_views, "view-reads": run_view_reads, "others": run_others,
    "cancel": run_cancel, "pgbench": run_pgbench, "huge": run_huge}


def run_in_sql(cluster: Cluster, options: Options, results: Results) -> None:
    # Warm comes first, since answers are compared only in the first pass. With the default
    # allocator, what a check leaves in malloc's heap would change the times that follow.
    allocators = [name for name in ALLOCATORS if name in options.allocators]
    checked: set[tuple[str, str, str]] = set()
    for allocator in allocators[:1] if options.load_only else allocators:
        known = FOR_EACH_ALLOCATOR | (FOR_LAST_ALLOCATOR if allocator == allocators[-1] else {})
        suites = [suite for suite in options.suites if suite in known]
        if not suites:
            continue
        server = start_server(cluster, allocator, options.simd)
        results.say(f"started the server with the {allocator} allocator and {server.origin.simd}"
                    + ("" if server.platform.roaring else "; pg_roaringbitmap is absent"))
        for suite in suites:
            session = Session(server, options, results, checked, suite)
            known[suite](session)
            session.close()


def measure(options: Options, results: Results) -> None:
    for suite in options.suites:
        if suite in serverless.SUITES:
            serverless.run_suite(suite, options, results)
    if set(options.suites) & {*FOR_EACH_ALLOCATOR, *FOR_LAST_ALLOCATOR}:
        if not options.real:
            results.say(f"skipping real sets: there is no zip in {options.data}")
        with open_cluster() as cluster:
            run_in_sql(cluster, options, results)
    if "sharding" in options.suites:
        run_sharding(options.n, results)


def run(options: Options) -> None:
    options.results.parent.mkdir(parents=True, exist_ok=True)
    results = Results(options.results)
    measure(options, results)
    if options.load_only:
        return
    if not results.fresh and not ("report" in options.suites and results.earlier):
        sys.exit("error: no results; the chosen suites have none of the chosen shapes, "
                 "or none has been run yet")
    rows = read_rows(options.results)
    judged = rows if "report" in options.suites else list(results.fresh.values())
    print(*verdict_lines(all_targets(options.n, judged), judged), sep="\n")
    draw_plots(rows, options.n, options.results.parent / "plots")
    for page in write_pages(rows, options.n, options.results):
        results.say(f"wrote {page}")


def main() -> None:
    options = parse_options()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    try:
        if options.hold:
            hold_cluster()
        else:
            run(options)
    except (WrongAnswer, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
