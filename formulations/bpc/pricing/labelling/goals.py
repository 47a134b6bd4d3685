"""What a labelling pass is for, and the routes that it finds."""

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.structs import Struct

# Tasks. The last five also end routes at the depot.
HALF = 0  # stop at the horizon
BOUND = 1  # only leave labels for the other direction
MEET = 2  # find the best routes, by joining labels at the horizon
JOIN = 3  # the same, from the labels of a pass that has stopped there
PRICE = 4  # find the best routes
MARK = 5  # mark the arcs of all routes under the threshold
ENUMERATE = 6  # find all of those routes that a best plan may need

WORTH_KEEPING = 0.1  # of the least reduced cost


class Goal(Struct):
    task: int
    horizon: float
    threshold: float  # only routes of less reduced cost matter
    follows_rules: bool
    is_bounded: bool  # whether the graph's costs are lower bounds
    compares: bool  # whether one label may dominate another
    skips_deliveries: bool  # whether one with fewer open pairs may
    counts_pairs: bool  # as in `Labels`
    label_limit: int  # if above 0, so many rivals drop a label, which makes the pass a heuristic
    margin: float  # by which a label must be cheaper to make another needless
    most_stops: int
    found: Floats  # reduced costs: in an enumeration `count`, and else as many for each place
    pairs: Ints  # beside those: a forward label, a backward one or 0, and the return's combination
    bars: Floats  # by place: the worst that it has found
    marks: Flags  # by arc
    windows: Floats  # by arc, as in `windows.py`; empty unless they are to be found
    grains: int = 0  # if above 0, the label limit heeds the first key alone, in so many steps
    is_mirrored: bool = False  # whether the backward labels have served forwards too
    count: int = 0
    culprit: int = 0  # the label that has too many stops


@inlined
def collect(goal: Goal, place: int, total: float, pair: tuple[int, int, int]) -> None:
    """Each place keeps its best routes, for the best of all would be much alike."""
    if goal.task == ENUMERATE:
        spot, goal.count = goal.count, goal.count + 1
    elif total < goal.bars[place]:
        each = len(goal.found) // len(goal.bars)
        spot = place * each
        while goal.found[spot] < goal.bars[place]:
            spot += 1
        goal.found[spot] = goal.bars[place] = total
        for value in goal.found[place * each : (place + 1) * each]:
            goal.bars[place] = max(goal.bars[place], value)
        goal.threshold = min(goal.threshold, WORTH_KEEPING * total)
    else:
        return
    goal.found[spot] = total
    goal.pairs[spot, 0], goal.pairs[spot, 1], goal.pairs[spot, 2] = pair
