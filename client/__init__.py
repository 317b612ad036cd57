"""A client of the service, for gateways and scripts. It imports nothing of the engine.

with Client("https://striation.example.org", key, spool="records.spool") as client:
    client.send("keel-9", {"cycle": 1200, "crack_mm": 15.4})
    print(client.rul("keel-9")["rul"]["r95"])
"""

from striation.client.answers import Prognosis, Refusal, Report
from striation.client.client import Client
from striation.client.errors import ClientError, RefusedError, SpoolError, UnavailableError

__all__ = ["Client", "ClientError", "Prognosis", "Refusal", "RefusedError", "Report", "SpoolError", "UnavailableError"]
