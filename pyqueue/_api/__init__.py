"""The public functions and their result: they join the solver to the reports."""
