"""From a deck's text to a plan: the parser, the schema and the dialects."""
