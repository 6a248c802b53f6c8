"""One station with the crew in the state. docs/methods/crews.md describes the methods."""
