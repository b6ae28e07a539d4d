"""The primal-dual hybrid gradient method, with reflected steps drawn toward an anchor (a Halpern iteration)."""

from typing import NamedTuple

import numpy as np

from rdt_core.solve.kernels.compiler import Array, long_kernel

TIDYING_PASSES = 3


class Sparse(NamedTuple):
    first: Array
    place: Array
    value: Array


class Iterates(NamedTuple):
    """All single precision, and all either primal or dual."""

    current: Array
    anchor: Array
    latest: Array  # the last plain step, which obeys the bounds


@long_kernel
def take_steps(
    rows: Sparse,
    columns: Sparse,
    limit: Array,
    cost: Array,
    lower: Array,
    upper: Array,
    primal: Iterates,
    dual: Iterates,
    reflected: Array,
    primal_step: float,
    dual_step: float,
    done: int,
    count: int,
) -> float:
    """Take `count` more steps, `done` having been taken since the anchor was set. Returns the last one's size."""
    tau, sigma, zero = np.float32(primal_step), np.float32(dual_step), np.float32(0)
    primal_moved = dual_moved = zero
    for step in range(done, done + count):
        pull = np.float32(1 / (step + 2))
        primal_moved = dual_moved = zero
        for column in range(len(cost)):
            slope = cost[column]
            for entry in range(columns.first[column], columns.first[column + 1]):
                slope += columns.value[entry] * dual.current[columns.place[entry]]
            reflected[column] = slope
        for column in range(len(cost)):
            old = primal.current[column]
            new = min(upper[column], max(lower[column], old - tau * reflected[column]))
            primal_moved += (new - old) * (new - old)
            primal.latest[column], reflected[column] = new, new + new - old
            primal.current[column] = reflected[column] + pull * (primal.anchor[column] - reflected[column])
        for row in range(len(limit)):
            excess = -limit[row]
            for entry in range(rows.first[row], rows.first[row + 1]):
                excess += rows.value[entry] * reflected[rows.place[entry]]
            dual.latest[row] = excess
        for row in range(len(limit)):
            old = dual.current[row]
            new = max(zero, old + sigma * dual.latest[row])
            dual_moved += (new - old) * (new - old)
            dual.latest[row] = new
            dual.current[row] = new + new - old + pull * (dual.anchor[row] - (new + new - old))
    return float(primal_moved / primal_step + dual_moved / dual_step) ** 0.5


@long_kernel
def prove(
    rows: Sparse,
    columns: Sparse,
    limit: Array,
    cost: Array,
    lower: Array,
    upper: Array,
    chains: Array,
    multipliers: Array,
    slope: Array,
) -> float:
    """The bound that the multipliers give once tidied, with its reduced costs in `slope`. All in double precision.

    Tidying hands each capped variable's reduced cost up to the variables that cap it. On a tree that finds the best
    multipliers for these rows exactly, which the steps would need thousands of iterations to do.
    """
    for column in range(len(cost)):
        total = cost[column]
        for entry in range(columns.first[column], columns.first[column + 1]):
            total += columns.value[entry] * multipliers[columns.place[entry]]
        slope[column] = total
    for _ in range(TIDYING_PASSES):
        for chain in range(len(chains)):
            row, capped = chains[chain, 0], chains[chain, 1]
            own, least, second = 1.0, np.inf, np.inf
            for entry in range(rows.first[row], rows.first[row + 1]):
                if rows.place[entry] == capped:
                    own = rows.value[entry]
                else:
                    spare = max(-slope[rows.place[entry]] / rows.value[entry], 0.0)
                    least, second = min(least, spare), min(second, max(least, spare))
            # Past what the second of them can absorb, handing up would count the same gain twice.
            change = max(-multipliers[row], min(-slope[capped] / own, second))
            if change:
                multipliers[row] += change
                for entry in range(rows.first[row], rows.first[row + 1]):
                    slope[rows.place[entry]] += change * rows.value[entry]
    bound = 0.0
    for column in range(len(cost)):
        bound += min(slope[column] * lower[column], slope[column] * upper[column])
    for row in range(len(limit)):
        bound -= limit[row] * multipliers[row]
    return bound
