"""The search methods. Each is a citizen: a state machine that proposes points and hears results."""
