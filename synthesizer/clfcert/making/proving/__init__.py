"""From a goal to proof steps that the checker accepts: solve an LMI relaxation, then round exactly."""
