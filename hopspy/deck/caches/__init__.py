"""The cache files of classic decks, and the marks that say what their values hold for."""
