"""The tables and their queries: the only place with SQL. docs/storage.md describes the design."""
