"""The wording, tables and picture of a plan, which together make its document."""
