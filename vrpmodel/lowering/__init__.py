"""The rules are lowered to a state machine along a route, whose properties can be proven."""
