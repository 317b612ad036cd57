"""What a user declares: a panel's model with its sensors and its method, and a record."""
