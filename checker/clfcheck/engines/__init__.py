"""Deciding goals without a proof. `portfolio` runs the engines: `exact`, `interval`, `smt` and `sampling`."""
