"""Global methods, which search the whole of a bounded region."""
