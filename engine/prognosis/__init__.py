"""The way in: a belief, which takes records one at a time, and all that is read from it."""
