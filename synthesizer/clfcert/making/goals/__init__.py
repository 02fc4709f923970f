"""What each kind of goal means to the search for an ideal controller. Other code asks `plant.goal`.

| Member | Says |
|---|---|
| `settles` | whether V must fall all the way to the centre |
| `seeks_basin`, `seeks_dwell` | whether the level is a prize that may be traded; whether the dwell time is |
| `is_in_paper` | whether the published method knows it, given plain sets |
| `lightest` | the least weight of an action, relative to the greatest |
| `plants`, `starts`, `plainest` | what is refused, which actions to search, and the first designs |
| `forms`, `finishes` | the order of attack |
| `certify_given`, `can_grow` | what `--candidate` does; whether `--grow` can do anything |
| `disturbing`, `offsets` | the actions that move a point to which V must fall; what each adds to φ |
| `points` | where V must fall, by direction and depth |
| `fitted`, `appraised`, `candidate` | how a design's levels follow from the sets and from where V falls |
| `rescued`, `slow_powers` | what to try if a design cannot be appraised; the powers of φ for slow decay |
| `variables`, `moved`, `groups`, `stages` | what the counterexample loop varies, and under what limits |
| `merit`, `worth` | the score of a design, and of a proved claim |
| `least_level`, `has_matched` | the level that a design needs to beat a proved claim; whether to stop |
| `advice`, `no_start` | what to tell the user of a result, or if there was nothing to improve |
"""

from .asymptotic import AsymptoticGoal
from .reach import ReachGoal
from .region import RegionGoal
from .safe import SafeGoal

AnyGoal = AsymptoticGoal | RegionGoal
GOALS: dict[str, AnyGoal] = {
    "asymptotic": AsymptoticGoal(),
    "region": RegionGoal(),
    "safe": SafeGoal(),
    "reach": ReachGoal(),
}
