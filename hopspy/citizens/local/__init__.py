"""The local searches other than the classic ones and SciPy's, with their common base."""
