"""One module a suite. Each has `run(bench)`, and a docstring that says what it measures."""
