"""GSS-MIP: integer variables, through a search over their assignments."""
