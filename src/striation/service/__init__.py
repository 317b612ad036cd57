"""The service round the engine.

A measurement goes from a route in `api` through `runtime.Service.ingest` into its panel's lane
(`lanes`). A worker thread plans the change (`intake`, `folding`), and one writer commits the changes of
many panels together (`committer`, `store.commits`). Then the caller is answered and `hub` pushes.
"""
