"""The `auto` citizen, and the descent in which its searches take turns; `global` uses that too."""
