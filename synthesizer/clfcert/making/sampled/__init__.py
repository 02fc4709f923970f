"""Sampled controllers: a law, a function W for each phase of its period, and their proof."""
