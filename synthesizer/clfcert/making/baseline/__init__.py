"""The published loop, as a baseline. docs/benchmarks.md lists our choices where the paper is silent."""
