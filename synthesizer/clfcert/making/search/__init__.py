"""From a problem to a candidate V, in floating point. Nothing here is trusted."""
