"""The trusted core: all the code that a `valid` from proof replay relies on.

Read it in this order: errors, limits, balls, functions, kinds, expression, algebra, document, problem,
certificate, model, obligations, arithmetic, matrices, squares, envelope, rules, replay.
"""
