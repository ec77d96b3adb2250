"""`python -m hopspy` is the `hopspy` command."""

from hopspy.cli.main import main

main(prog_name="hopspy")
