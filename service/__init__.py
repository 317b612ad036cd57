"""The service round the engine. docs/architecture.md tells its folders apart; start with `ingest`."""
