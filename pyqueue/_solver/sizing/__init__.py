"""Fixed crews of one station: what each reaches, and the cheapest that meets the targets."""

from .cheapest import best_crew as best_crew
