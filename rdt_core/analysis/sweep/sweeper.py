"""A sweep: a quick search of every cell, a longer one from the neighbours' designs, then the sharing of the best."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Protocol

from rdt_core.analysis.lending import on_offer, verified
from rdt_core.analysis.results import Sweep
from rdt_core.analysis.sweep.grid import Grid, Loan, Place
from rdt_core.domain.design import Design
from rdt_core.domain.result import Result, SolveOptions
from rdt_core.domain.study import Study

FIRST_PASS_SHARE = 0.22
BOUND_SHARES = 0.0, 5.0  # of the search's work, in the first pass and in the second
FIRST_DESIGN_SHARE = 0.5  # of the time left, at most
SHORTEST_SEARCH_SECONDS = 0.3
SHORTEST_SEARCH_CHECKS = 8  # a search only as long as a few checks is all set-up; fewer, longer ones do better
HAND_OVER_SECONDS = 0.03  # to send a task to a worker and store its result
POLL_SECONDS = 0.2
OTHER_STARTS = 3
NARROW_GAP = 0.01  # not worth time that is left over


@dataclass(frozen=True)
class SavedCell:
    result: Result
    effort_seconds: float  # the part of a sweep's time limit that its finished searches stand for


class CellStore(Protocol):
    def load(self, study: Study) -> SavedCell | None: ...

    def save(self, study: Study, cell: SavedCell) -> None: ...


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int


@dataclass(frozen=True)
class _Task:
    place: Place
    loan: Loan | None
    seconds: float = 0.0  # 0: only check the loan
    effort_seconds: float = 0.0
    bound_share: float = 0.0
    started: float = field(default_factory=time.monotonic)


def default_seconds(cells: int) -> float:
    """50 s for the 5x5 grid and 274 s for the 9x9."""
    return max(10.0, 2.0 * cells + 2.0 * max(0, cells - 25))


def search_cell(
    study: Study,
    options: SolveOptions,
    starts: list[Design],
    known: list[Result],
    bound: float,
    most_seconds: float,
    bound_share: float,
) -> Result:
    """Runs on a worker, and needs nothing but its arguments. Until it has a design, it may go on to `most_seconds`."""
    from rdt_core.solve.api import prepare, solve

    prepare()
    usual_end, designed = time.monotonic() + options.time_limit_seconds, threading.Event()
    return solve(
        study,
        replace(options, time_limit_seconds=max(most_seconds, options.time_limit_seconds)),
        starts=starts,
        start_plans=known,
        known_bound=bound,
        on_progress=lambda progress: designed.set() if progress.best.design else None,
        should_stop=lambda: designed.is_set() and time.monotonic() > usual_end,
        replays=False,
        bound_share=bound_share,
    )


class Sweeper:
    def __init__(
        self,
        grid: Grid,
        time_limit_seconds: float,
        seed: int,
        store: CellStore | None = None,
        starts: Sequence[Design] = (),
        improves: bool = False,
    ) -> None:
        """`starts` are designs for other settings. If it `improves`, stored cells get their second pass again."""
        self._starts = starts[:OTHER_STARTS]
        self._grid, self._limit, self._seed, self._store = grid, time_limit_seconds, seed, store
        self._started = time.monotonic()
        self._efforts = dict.fromkeys(grid.studies, 0.0)
        self._running: dict[Future[Any], _Task] = {}
        self._overruns: list[float] = []
        self._check_seconds: list[float] = []
        for place, study in grid.studies.items():
            saved = store.load(study) if store else None
            if saved:
                grid.record(place, saved.result)
                first_pass = FIRST_PASS_SHARE * time_limit_seconds / len(grid.studies)
                self._efforts[place] = min(saved.effort_seconds, first_pass) if improves else saved.effort_seconds

    def snapshot(self) -> Sweep:
        grid = self._grid
        finished = all(grid.result(place) and not grid.cheaper_loan(place) for place in grid.studies)
        return grid.snapshot(time.monotonic() - self._started, finished)

    def has_work(self) -> bool:
        return not self.snapshot().finished or any(not self._grid.is_settled(search[0]) for search in self._searches())

    def run(
        self,
        workers: Workers,
        seconds_spent: float,
        on_progress: Callable[[Sweep], None],
        should_stop: Callable[[], bool],
    ) -> Sweep:
        """Tasks may still be running on return, if it was stopped or out of time. The caller ends them."""
        self._started, searches = time.monotonic() - seconds_spent, self._searches()
        while not should_stop():
            while len(self._running) < workers.count and self._start_next(workers, searches):
                pass
            if not self._running or self._seconds_left <= self._margin_seconds / 2:
                self._check_loans_here()
                return self.snapshot()
            done, _ = wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
            for future in done:
                self._finish(self._running.pop(future), future.result())
            if done:
                on_progress(self._grid.snapshot(time.monotonic() - self._started))
        return self._grid.snapshot(time.monotonic() - self._started)

    @property
    def _seconds_left(self) -> float:
        return self._limit - (time.monotonic() - self._started)

    @property
    def _margin_seconds(self) -> float:
        return max(0.04 * self._limit, min(2.0, 0.2 * self._limit))

    @property
    def _usual_check_seconds(self) -> float:
        return median(self._check_seconds or [0.0])

    def _searches(self) -> list[tuple[Place, float, float]]:
        """Each search still owed, in order: its cell, its weight, and the effort that the cell then stands at."""
        places = sorted(self._grid.studies, key=self._coarse_first)
        # Neighbours in price lend each other designs and bounds, so the longer search needs only three prices.
        axes = enumerate((self._grid.x, self._grid.y))
        last = {index: len(axis.values) - 1 for index, axis in axes if axis.dial.kind == "price"}
        deeper = [p for p in places if all(end < 4 or p[i] in (0, end // 2, end) for i, end in last.items())]
        effort = self._limit / len(places)
        searches = [(place, FIRST_PASS_SHARE / len(places), FIRST_PASS_SHARE * effort) for place in places]
        searches += [(place, (1 - FIRST_PASS_SHARE) / len(deeper), effort) for place in deeper]
        return [search for search in searches if self._efforts[search[0]] < 0.9 * search[2]]

    def _coarse_first(self, place: Place) -> tuple[int, int, int]:
        """Corners, then midpoints, and so on; the most demanding first, as its design serves all the others."""
        sizes = len(self._grid.x.values), len(self._grid.y.values)
        spacing = min(step & -step if 0 < step < size - 1 else 1 << 30 for step, size in zip(place, sizes, strict=True))
        return -spacing, -place[1], -place[0]

    def _start_next(self, workers: Workers, searches: list[tuple[Place, float, float]]) -> bool:
        grid = self._grid
        searches[:] = [search for search in searches if not grid.is_settled(search[0])]
        busy = {task.place for task in self._running.values()}
        spare = self._spare_worker_seconds(workers)
        ready = next((search for search in searches if search[0] not in busy), None)
        shortest = max(SHORTEST_SEARCH_SECONDS, SHORTEST_SEARCH_CHECKS * self._usual_check_seconds)
        if ready and (spare > shortest or not self._overruns):
            place, weight, effort = ready
            overrun = median(self._overruns[-9:] or [0.0])
            seconds = min(spare / sum(search[1] for search in searches), workers.count * self._limit) * weight - overrun
            seconds = max(SHORTEST_SEARCH_SECONDS, min(max(seconds, shortest), 0.9 * self._seconds_left - overrun))
            searches.remove(ready)
            is_deeper = effort > FIRST_PASS_SHARE * self._limit / len(grid.studies) * 1.001
            self._search(workers, _Task(place, grid.cheaper_loan(place), seconds, effort, BOUND_SHARES[is_deeper]))
            return True
        if not searches and spare > 2 * shortest and self._search_widest_gap(workers, spare, busy):
            return True
        if any(task.seconds for task in self._running.values()) and spare > 0:
            return False  # a search still under way may make these loans stale
        for place, study in grid.studies.items():
            loan = grid.cheaper_loan(place)
            if loan and place not in busy:
                future = workers.executor.submit(verified, study, grid.lent(loan, place), grid.result(place))
                self._running[future] = _Task(place, loan)
                return True
        return False

    def _search_widest_gap(self, workers: Workers, spare_seconds: float, busy: set[Place]) -> bool:
        """The time that settled cells left over goes to those that the longer search skipped."""
        grid, effort = self._grid, self._limit / len(self._grid.studies)
        skipped = (place for place in grid.studies if place not in busy and self._efforts[place] < 0.9 * effort)
        gaps = {place: result.gap or 0.0 for place in skipped if (result := grid.result(place))}
        if not self._overruns or max(gaps.values(), default=0.0) <= NARROW_GAP:
            return False
        place, seconds = max(gaps, key=gaps.__getitem__), min(spare_seconds / workers.count, workers.count * effort)
        self._search(workers, _Task(place, grid.cheaper_loan(place), seconds, effort, BOUND_SHARES[1]))
        return True

    def _check_loans_here(self) -> None:
        """Those that the workers have not got to, held up by a search that overran."""
        grid = self._grid
        for place, study in grid.studies.items():
            while self._seconds_left > 0 and (loan := grid.cheaper_loan(place)):
                self._finish(_Task(place, loan), verified(study, grid.lent(loan, place), grid.result(place)))

    def _spare_worker_seconds(self, workers: Workers) -> float:
        """What is left for searches, after those under way and the time to check a loan in every cell."""
        now = time.monotonic()
        promised = sum(max(0.0, task.started + task.seconds - now) for task in self._running.values())
        checks = (self._usual_check_seconds + HAND_OVER_SECONDS) * len(self._grid.studies)
        return workers.count * (self._seconds_left - self._margin_seconds) - promised - checks

    def _search(self, workers: Workers, task: _Task) -> None:
        grid, place = self._grid, task.place
        own = grid.results.get(place)
        known = [grid.lent(task.loan, place)] if task.loan else [own] if own and own.design else []
        seed = self._seed + len(self._overruns) + len(self._running)
        options = SolveOptions(time_limit_seconds=task.seconds, seed=seed, threads=1)
        # On a big feeder a first design takes longer than a cell's share, and every other cell can start from it.
        first = not any(result.design for result in grid.results.values())
        most_seconds = FIRST_DESIGN_SHARE * self._seconds_left if first else 0.0
        starts = grid.neighbours_designs(place) + [on_offer(grid.studies[place], d) for d in self._starts]
        hints = starts, known, grid.bound(place), most_seconds, task.bound_share
        self._running[workers.executor.submit(search_cell, grid.studies[place], options, *hints)] = task

    def _finish(self, task: _Task, result: Result | None) -> None:
        grid, place, study = self._grid, task.place, self._grid.studies[task.place]
        if result is None:
            assert task.loan
            grid.refuse(place, task.loan)
            return
        if task.seconds:
            self._overruns.append(max(0.0, result.seconds - task.seconds) + HAND_OVER_SECONDS)
        if len(self._check_seconds) < 3 and (checked := verified(study, result)):
            self._check_seconds.append(checked.seconds)
        grid.record(place, result)
        if result.status != "unknown":
            self._efforts[place] = max(self._efforts[place], task.effort_seconds)
        if self._store:
            self._store.save(study, SavedCell(grid.results[place], self._efforts[place]))
