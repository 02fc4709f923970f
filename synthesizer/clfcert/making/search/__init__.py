"""From a problem to a candidate V, in floating point. Nothing here is trusted."""

# ruff: noqa: F401
from .design import CLOSEST, Design, FixedPhi, Policy
from .evidence import CLEARANCE, Appraisal, Evidence
from .lyapunov import Lyapunov, Polynomial, Quadratic, Template
from .mixes import Rest, balanced_mix, rest_point
from .plant import Plant, is_plain
from .regions import BoxRegion, Region, shared_middle
from .witnesses import CAREFUL, GLANCE, USUAL, Ratio, Thoroughness, Witnesses
