"""Design to a confidence: add storms that the design fails in, until it passes the share of storms asked for."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from rdt_core.analysis.lending import verified
from rdt_core.analysis.results import ConfidentDesign, Tally
from rdt_core.analysis.storms import Examiner, tally, weather
from rdt_core.domain.damage import Scenario
from rdt_core.domain.design import Design, Plan
from rdt_core.domain.errors import InputError
from rdt_core.domain.result import Progress, Result, SolveOptions
from rdt_core.domain.study import Study

DEFAULT_SECONDS = 180.0
LOWEST, HIGHEST = 0.5, 0.995
SCREEN_STORMS = 2_000
SCREEN_BATCH = 200
REPORT_STORMS = 1_000
MOST_ADDED_A_ROUND = 40
BASE_SHARE, ROUND_SHARE = 0.12, 0.07  # of the time limit


def check_request(study: Study, confidence: float) -> None:
    if not LOWEST <= confidence <= HIGHEST:
        raise InputError(f"The confidence is {confidence:g}. Give a share from {LOWEST} to {HIGHEST}, such as 0.95.")
    if study.settings.targets.scenario_share < 1:
        raise InputError(
            "A confidence adds storms that the targets must hold in, while targets.scenario_share excuses some. "
            "Set targets.scenario_share to 1, or ask for no confidence."
        )


class _Search:
    def __init__(
        self,
        study: Study,
        confidence: float,
        options: SolveOptions,
        on_progress: Callable[[Progress], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self.study, self.confidence, self.options = study, confidence, options
        self.on_progress, self.should_stop = on_progress, should_stop
        self.examiner, self.weather = Examiner(study), weather(study)
        self.everything = study.catalogue.everything()
        self.started, self.numbers = time.monotonic(), count()
        self.screen_seconds_a_storm = 0.0

    @property
    def seconds_left(self) -> float:
        """Before the time that the last screening and the report need."""
        needed = self.screen_seconds_a_storm * (SCREEN_STORMS + 3 * REPORT_STORMS)
        limit = self.options.time_limit_seconds
        return limit - min(needed, 0.4 * limit) - (time.monotonic() - self.started)

    def solve(self, added: tuple[Scenario, ...], seconds: float, stage: str, earlier: list[Result]) -> Result:
        from rdt_core.solve.api import solve

        return solve(
            replace(self.study, added_storms=(*self.study.added_storms, *added)),
            replace(self.options, time_limit_seconds=seconds),
            starts=[result.design for result in reversed(earlier[-3:]) if result.design],
            known_bound=max((result.lower_bound for result in earlier), default=0.0),
            on_progress=lambda progress: self.on_progress(replace(progress, stage=stage)),
            should_stop=self.should_stop,
        )

    def screen(self, design: Design) -> tuple[Tally, list[tuple[float, Scenario]]]:
        """New storms until the answer is plain, and those that failed with the kW by which they did."""
        started, storms = time.monotonic(), 0
        failures: list[tuple[float, Scenario]] = []
        while True:
            for storm in self.weather.draw("added-", (next(self.numbers) for _ in range(SCREEN_BATCH))):
                outcome = self.examiner.operator.operate(design, storm)
                storms += 1
                if not outcome.meets_targets:
                    failures.append((_shortfall_kw(self.study, outcome.plan), storm))
                if self.should_stop():
                    break
            self.screen_seconds_a_storm = (time.monotonic() - started) / storms
            seen = Tally(storms - len(failures), undecided=len(failures))
            plainly_short = seen.interval[1] < self.confidence and len(failures) >= MOST_ADDED_A_ROUND
            if storms >= SCREEN_STORMS or plainly_short or self.should_stop():
                return seen, failures

    def storms_to_add(self, seen: Tally, failures: list[tuple[float, Scenario]]) -> list[Scenario]:
        """More of them the further off the design is. The very worst are left, as the share that may fail."""
        allowed = 1 - self.confidence
        ranked = [storm for _, storm in sorted(failures, key=lambda failure: failure[0])]
        kept = ranked[: max(1, len(ranked) - math.floor(0.3 * allowed * seen.storms))]
        curable = [storm for storm in kept if self.examiner.operator.operate(self.everything, storm).meets_targets]
        if len(kept) - len(curable) > allowed * seen.storms:
            return []
        wanted = min(MOST_ADDED_A_ROUND, max(4, round(15 * ((1 - seen.pass_rate) / allowed - 0.5))))
        return curable[:: -max(1, len(curable) // wanted)][:wanted]


def design_to_confidence(
    study: Study,
    confidence: float,
    options: SolveOptions,
    on_progress: Callable[[Progress], None],
    should_stop: Callable[[], bool],
    start: Result | None = None,
) -> ConfidentDesign:
    """`start` is a result for this study, if there is one already. The time limit is for everything.

    A design is accepted once the whole of its 95% interval, on storms drawn for it alone, lies above the confidence.
    """
    check_request(study, confidence)
    search, limit = _Search(study, confidence, options, on_progress, should_stop), options.time_limit_seconds
    base = start or search.solve(
        (), max(min(limit / 2, 5.0), BASE_SHARE * limit), "Designing for the study's storms", []
    )
    if base.design is None:
        return ConfidentDesign(confidence, False, base, reason=base.reason)
    results, latest, design = [base], base, base.design
    added: tuple[Scenario, ...] = ()
    reason = ""
    while True:
        on_progress(Progress("Trying the design on fresh storms", latest))
        seen, failures = search.screen(design)
        if seen.interval[0] >= confidence:
            break
        more = () if should_stop() or search.seconds_left <= 0 else tuple(search.storms_to_add(seen, failures))
        if not more:
            out_of_time = should_stop() or search.seconds_left <= 0
            reason = _OUT_OF_TIME if out_of_time else _OUT_OF_REACH
            break
        stage = f"{seen.pass_rate:.0%} pass so far; designing for {len(added) + len(more)} added storms"
        seconds = max(0.2, min(ROUND_SHARE * limit, search.seconds_left))
        found = search.solve((*added, *more), seconds, stage, results)
        if found.design is None:
            reason = _OUT_OF_REACH if found.status == "infeasible" else _OUT_OF_TIME
            break
        results.append(found)
        latest, design, added = found, found.design, (*added, *more)

    on_progress(Progress("Measuring the design on storms that played no part in it", latest))
    storms = search.weather.draw("report-", range(REPORT_STORMS))
    before = _measure(search.examiner, base.design, storms, should_stop)
    after = before if design == base.design else _measure(search.examiner, design, storms, should_stop)
    result = verified(study, replace(latest, plans=latest.plans[: len(study.scenarios)]), base)
    assert result and result.cost is not None and base.cost is not None
    seconds = time.monotonic() - search.started
    result = replace(result, seconds=seconds, first_design_seconds=base.first_design_seconds, options=options)
    return ConfidentDesign(
        confidence, not reason, result, base.cost, before, after, added, search.weather.sentence, reason
    )


_OUT_OF_TIME = "The search ended before the confidence was shown. Allow more time, or ask for less."
_OUT_OF_REACH = (
    "Too many storms miss the targets even with every upgrade on offer. "
    "Ask for less, lower the targets, or offer more lines and microgrid sites."
)


def _measure(
    examiner: Examiner, design: Design, storms: tuple[Scenario, ...], should_stop: Callable[[], bool]
) -> Tally:
    return tally(examiner.examine(design, storm)[0] for storm in storms if not should_stop())


def _shortfall_kw(study: Study, plan: Plan) -> float:
    served = study.served_kw(plan)
    return sum(max(0.0, t.required_kw - sum(served.get(name, 0.0) for name in t.loads)) for t in study.targets)
