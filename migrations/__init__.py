"""Alembic migrations of the service's database. `striation serve` applies them."""
