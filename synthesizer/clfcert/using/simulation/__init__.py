"""Closed-loop runs on the true dynamics, set beside what the certificate promises."""
