"""The routes. Each module here may define:

- `router`, an `APIRouter` whose routes are served. A route declares its role by taking a `Reader`,
  `Gateway` or `Admin` from `dependencies`, and finds panels through `Service.panel`, which keeps to the
  caller's assets. One that may take long also declares `dependencies=COSTLY`.
- `busy`, a router of `BusyRoute`s, which are tried before all others.
- `install(service)`, called once before the service runs, to add to `service.hooks` and `service.chores`.
"""
