"""Floating-point tools and the solvers behind them. Nothing here is trusted."""
