"""The search for the best expectation of a random simulation."""
