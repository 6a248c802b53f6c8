"""The modern solver. It shares no numerical code with the 1982 port in `_appendix`."""
