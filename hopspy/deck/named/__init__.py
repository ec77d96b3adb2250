"""The dialect in which variables and responses have names."""
