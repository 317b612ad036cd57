"""How an alert leaves the service: the outbox, its courier, and the two kinds of receiver."""
