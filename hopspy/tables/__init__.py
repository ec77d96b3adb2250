"""Reads numbers from simulators' output and from data files: by pattern, by key or by column.

Terms used throughout: a *selection* says which values a deck wants. A *rule* is a line drawn with
dashes or the like. A *remark* is a comment, warning or error line. A *piece* is a run of rows with
no text between them, and its *head* is its first row with the text above. A *key* is a row's first
cell. A *masked* text has 0 for every digit.
"""
