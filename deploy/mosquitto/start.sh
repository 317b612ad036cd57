#!/bin/sh
# Hashes the passwords from the environment, and starts the broker.
set -eu
umask 077
printf 'striation:%s\ngateway:%s\n' "$MQTT_SERVICE_PASSWORD" "$MQTT_GATEWAY_PASSWORD" > /mosquitto/data/passwords.new
mosquitto_passwd -U /mosquitto/data/passwords.new
mv /mosquitto/data/passwords.new /mosquitto/data/passwords
cp /mosquitto/deploy/acl /mosquitto/data/acl
chown -R mosquitto:mosquitto /mosquitto/data
exec mosquitto -c /mosquitto/deploy/mosquitto.conf
