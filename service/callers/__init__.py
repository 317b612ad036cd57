"""The terms between the service and its callers: who they are, what they may declare, and how they are refused."""
