"""rdt solve."""

import argparse
import threading
from pathlib import Path
from typing import Any, get_args

from rdt_core.cli.console import DONE, NO_DESIGN, answer, say, stop_on_interrupt
from rdt_core.cli.inputs import check_output, number_between, open_study, overrides
from rdt_core.domain.result import Method, Progress, SolveOptions

QUIET_SECONDS = 5.0


def register(commands: Any, study_parser: argparse.ArgumentParser) -> None:
    usual = SolveOptions()
    parser = commands.add_parser("solve", parents=[study_parser], help="find the cheapest design")
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="RESULT.json")
    add(
        "--time-limit", type=number_between(0, 1e9), metavar="S", help=f"seconds (default {usual.time_limit_seconds:g})"
    )
    add(
        "--gap",
        type=number_between(0, 1),
        default=usual.gap,
        metavar="G",
        help="stop this close to the bound (default %(default)s)",
    )
    add("--method", type=str.lower, choices=get_args(Method), default=usual.method)
    add(
        "--seed",
        type=number_between(0, 2**31, int),
        default=usual.seed,
        help="of the search; the storms' is damage.seed",
    )
    add(
        "--work-budget",
        type=number_between(1, 1e9, int),
        metavar="ROUNDS",
        help="stop after this much search, repeatably",
    )
    add("--threads", type=number_between(1, 1024, int), default=usual.threads, metavar="N")
    parser.set_defaults(run=solve)


def solve(args: argparse.Namespace) -> int:
    from rdt_core.io.result_file import write_result
    from rdt_core.jobs.solving import cached_solve
    from rdt_core.views.words import headline

    check_output(args.out, args.study)
    study = open_study(args)
    seconds = SolveOptions().time_limit_seconds if args.time_limit is None else args.time_limit
    options = SolveOptions(args.method, seconds, args.gap, args.seed, args.work_budget, args.threads)
    with stop_on_interrupt() as should_stop:
        result = cached_solve(
            study, options, use_cache=not args.no_cache, on_progress=_ProgressLog(), should_stop=should_stop
        )
        write_result(args.out, result, study, overrides(args))
    answer(headline(study, result))
    return NO_DESIGN if result.design is None else DONE


class _ProgressLog:
    """A line for the first design, at most one a second for better ones, and otherwise one every few seconds."""

    def __init__(self) -> None:
        self._lock, self._said_at, self._said_cost = threading.Lock(), -QUIET_SECONDS, None  # type: Any, float, Any

    def __call__(self, progress: Progress) -> None:
        best = progress.best
        with self._lock:
            wait = QUIET_SECONDS if best.cost == self._said_cost else 0 if self._said_cost is None else 1
            if 0 <= best.seconds - self._said_at < wait:
                return
            self._said_at, self._said_cost = best.seconds, best.cost
        found = (
            "" if best.cost is None else f"best ${best.cost:,.0f}, bound ${best.lower_bound:,.0f}, gap {best.gap:.1%}  "
        )
        say(f"{best.seconds:6.1f} s  {found}{progress.stage}")
