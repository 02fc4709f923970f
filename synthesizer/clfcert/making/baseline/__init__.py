"""The published loop, as a baseline. docs/synthesis.md lists our choices where the paper is silent."""
