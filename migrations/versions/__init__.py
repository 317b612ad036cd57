"""One module a revision, named for its four-digit revision number."""
