"""Floating-point tools and the solvers behind them. Nothing here is trusted."""

# ruff: noqa: F401, I001
from .arrays import Array, dot, unit
from .clock import Clock
from .decimals import as_written, exact, on_grid, polynomial_text, short, text_of, to_float, to_floats
from .dynamics import IN_FLOATS, Dynamics
from .kernels import kernel
from .polynomials import FloatPolynomials, Monomials, Powers, Term, centered, combination, factors_of
from .polynomials import lowest_even_powers, monomials, powers_of, quadratic_parts, rate_along, truncated
from .sets import FloatSet
from .spheres import sphere_maxima
