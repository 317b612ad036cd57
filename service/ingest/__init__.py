"""The way of a record: parse, queue, fold, commit, push.

`parsing` turns bytes into records, and `runtime.Service.ingest` puts them in their panel's queue (`lanes`). A
worker thread plans the change (`intake`, `folding`), and one writer commits the changes of many panels together
(`committer`). Then the caller is answered, and `hub` pushes to subscribers.
"""
