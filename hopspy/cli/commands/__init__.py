"""One module for each command of `hopspy`, named like it. Each imports little until it runs."""
