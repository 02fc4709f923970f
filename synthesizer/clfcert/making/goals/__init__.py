"""What each kind of goal means to the synthesizer. Other code asks `plant.goal`, and never which kind it is.

| Member | Says |
|---|---|
| `settles` | whether V must fall all the way to the centre |
| `seeks_basin`, `seeks_dwell` | whether the level is a prize that may be traded; whether the dwell time is |
| `lightest` | the least weight of an action, relative to the greatest |
| `plants`, `starts`, `plainest` | what is refused, which actions to search, and the first designs |
| `forms`, `finishes` | the order of attack |
| `fitted`, `appraised`, `candidate` | how a design's levels follow from the sets and from where V falls |
| `variables`, `moved`, `groups`, `stages` | what the counterexample loop varies, and under what limits |
| `merit`, `worth`, `least_level` | the score of a design, and of a proved claim |
| `no_start` | what to tell the user if there was nothing to improve |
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
