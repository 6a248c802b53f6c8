"""The faithful port: card decks, the two 1982 programs, their printouts and the audit."""
