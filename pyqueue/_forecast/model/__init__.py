"""`Forecast`: its keywords, their checks, and the plain numbers that the planner works with."""
