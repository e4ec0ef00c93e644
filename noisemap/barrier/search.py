"""The heights of least area that bring every place to its limit.

Each stretch screens its own share of the line, so the energies that stretches remove nearly add up. A few trials
measure them, and an integer program chooses heights from that table. The engine itself then has the last word:
stretches are raised until all places meet the limit, and lowered until none can lose a step.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import optimize, sparse

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray

# Takes each stretch's steps and some places. Returns their energy over its limit, by (criterion, place).
Trial = Callable[[IntArray, IntArray], FloatArray]

WATCHED = float(to_energy(-1.0))  # a wall's reflection can lift a place that is this near to its limit
BEST_EFFORT = float(to_energy(0.5))  # where the highest walls fail, the aim is this near to what they reach
MIN_GROUPS, MAX_GROUPS = 4, 16
ROUNDS = 3
FIRST_CHECKED = 12
PROGRAM = {"mip_rel_gap": 0.01, "node_limit": 200, "time_limit": 60}


@dataclass(frozen=True)
class Design:
    steps: IntArray  # by stretch
    beyond_reach: BoolArray  # by place: it fails even with the highest walls
    at_highest: FloatArray  # by place: its energy over the limit with them


@dataclass(frozen=True)
class WallProblem:
    walls: RecordArray  # each stretch's line, in order along each side
    most_steps: IntArray
    places: RecordArray  # points or footprints
    trial: Trial


def least_walls(problem: WallProblem) -> Design:
    everyone, none = np.arange(len(problem.places)), np.zeros(len(problem.walls), int)
    open_ratio = problem.trial(none, everyone)
    at_highest, steps = open_ratio.max(axis=0), none
    watched, late = at_highest > WATCHED, at_highest > 1
    while late.any():
        search = _Search(problem, everyone[watched], open_ratio[:, watched])
        steps, at_highest[watched] = search.run(), search.at_highest.max(axis=0)
        late = np.zeros(len(everyone), bool)
        late[~watched] = problem.trial(steps, everyone[~watched]).max(axis=0) > 1
        watched |= late
    return Design(steps, at_highest > 1, at_highest)


class _Search:
    """Works on the watched places. A row is one criterion at one place, as its energy over its aim."""

    def __init__(self, problem: WallProblem, watched: IntArray, open_ratio: FloatArray) -> None:
        self.problem, self.watched = problem, watched
        self.places, self.length_m = problem.places[watched], shapely.length(problem.walls)
        tree = shapely.STRtree(problem.walls)
        away_m = tree.query_nearest(self.places, return_distance=True, all_matches=False)[1]
        useful = tree.query(self.places, predicate="dwithin", distance=100 + 4 * away_m)[1]
        self.most = np.where(np.isin(np.arange(len(problem.walls)), useful), problem.most_steps, 0)
        highest = problem.trial(self.most, watched)
        self.at_highest = np.minimum(highest, open_ratio)
        self.aim = np.where(self.at_highest > 1, highest * BEST_EFFORT, 1)
        self.open = (open_ratio / self.aim).ravel()
        apart_m = max(120, 6 * np.percentile(away_m, 90))
        self.gains = self._measure(np.clip(math.ceil(apart_m / self.length_m.max()), MIN_GROUPS, MAX_GROUPS))

    def ratio(self, steps: IntArray, among: IntArray | slice = slice(None)) -> FloatArray:
        return np.asarray((self.problem.trial(steps, self.watched[among]) / self.aim[:, among]).ravel())

    def _measure(self, groups: int) -> sparse.csc_array:
        """Return what each further step of each stretch removes, by (row, stretch × step).

        Every n-th stretch is raised in one trial, and a place's gain goes to the nearest of them.
        """
        tallest, usable = int(self.most.max(initial=1)), np.flatnonzero(self.most)
        gains = sparse.csc_array((len(self.open), len(self.most) * tallest))
        for members in self._groups(usable, groups):
            nearest = np.tile(members[shapely.STRtree(self.problem.walls[members]).nearest(self.places)], len(self.aim))
            before: FloatArray = self.open
            for step in range(1, int(self.most[members].max()) + 1):
                steps = np.zeros_like(self.most)
                steps[members] = np.minimum(step, self.most[members])
                after = self.ratio(steps)
                gain = np.where((step <= self.most[nearest]) & (abs(before - after) > 1e-4), before - after, 0)
                gains += sparse.csc_array((gain, (np.arange(len(gain)), nearest * tallest + step - 1)), gains.shape)
                before = after
        gains.eliminate_zeros()
        return gains

    def _groups(self, usable: IntArray, count: int) -> list[IntArray]:
        """Split the stretches so that those of a group are far apart, even where they face each other."""
        middles = shapely.get_coordinates(shapely.centroid(self.problem.walls[usable]))
        group, count = np.full(len(usable), -1), min(2 * count, len(usable))
        for index, middle in enumerate(middles):
            room_m = np.full(count, np.inf)
            np.minimum.at(room_m, group[:index], np.hypot(*(middles[:index] - middle).T))
            group[index] = room_m.argmax()
        return [usable[group == each] for each in np.unique(group)]

    def _built(self, steps: IntArray) -> FloatArray:
        return (np.arange(self.gains.shape[1] // len(steps)) < steps[:, None]).ravel().astype(float)

    def run(self) -> IntArray:
        needed, tried, found = self.open - 1, set(), []
        for _ in range(ROUNDS):
            steps = self._program(needed)
            if steps.tobytes() in tried:
                break
            tried.add(steps.tobytes())
            ratio = self.ratio(steps)
            # The next round allows for what the table got wrong near this answer.
            needed = ratio - 1 + self.gains @ self._built(steps)
            found.append(self._lowered(self._raised(steps, ratio)))
        return min(found, key=lambda steps: float(steps @ self.length_m))

    def _program(self, needed: FloatArray) -> IntArray:
        allowed, tallest = self._built(self.most), self.gains.shape[1] // len(self.most)
        needed = np.minimum(needed, self.gains @ allowed - 1e-6)
        rules = [optimize.LinearConstraint(self.gains, lb=needed)]
        if tallest > 1:
            one_on_another = sparse.eye_array(tallest - 1, tallest) - sparse.eye_array(tallest - 1, tallest, k=1)
            rules.append(optimize.LinearConstraint(sparse.kron(sparse.eye_array(len(self.most)), one_on_another), lb=0))
        area, bounds = np.repeat(self.length_m, tallest), optimize.Bounds(0, allowed)
        best = optimize.milp(area, integrality=1, bounds=bounds, constraints=rules, options=dict(PROGRAM)).x
        return np.zeros_like(self.most) if best is None else best.round().astype(int).reshape(-1, tallest).sum(axis=1)

    def _raised(self, steps: IntArray, ratio: FloatArray) -> IntArray:
        """Raise, for each row that fails, the stretch that helps it most for its area."""
        steps, tallest = steps.copy(), self.gains.shape[1] // len(steps)
        while (ratio > 1).any() and len(rising := np.flatnonzero(steps < self.most)):
            gains = self.gains[:, rising * tallest + steps[rising]].tocsr()
            expected, chosen = ratio.copy(), set[int]()
            for row in np.argsort(-ratio)[: (ratio > 1).sum()]:
                if expected[row] > 1:
                    worth = gains[[row]].toarray()[0] / self.length_m[rising]
                    if worth.max() <= 0:
                        worth = -shapely.distance(self.problem.walls[rising], self.places[row % len(self.places)])
                    if (best := int(worth.argmax())) not in chosen:
                        chosen.add(best)
                        expected -= gains[:, [best]].toarray()[:, 0]
            steps[rising[list(chosen)]] += 1
            ratio = self.ratio(steps)
        return steps

    def _lowered(self, steps: IntArray) -> IntArray:
        """Lower stretches until a whole pass lowers none. The places likeliest to fail are tried first."""
        steps, tallest, lowered = steps.copy(), self.gains.shape[1] // len(steps), True
        ratio = self.ratio(steps)
        while lowered:
            lowered = False
            for stretch in sorted(np.flatnonzero(steps), key=lambda each: -self.length_m[each]):
                trial = steps - (np.arange(len(steps)) == stretch)
                lost = self.gains[:, [stretch * tallest + trial[stretch]]].toarray()[:, 0]
                risk = np.where(lost > 0, ratio + lost, 0).reshape(len(self.aim), -1).max(axis=0)
                if (self.ratio(trial, np.sort(np.argsort(-risk)[:FIRST_CHECKED])) > 1).any():
                    continue
                if ((tried := self.ratio(trial)) <= 1).all():
                    steps, ratio, lowered = trial, tried, True
        return steps
