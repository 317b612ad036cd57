"""The MQTT bridge: records in, prognoses and refusals out. It needs the `mqtt` extra."""
