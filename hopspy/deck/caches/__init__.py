"""The cache files of classic decks, and the comments that say what their values depend on."""
