#!/bin/sh
# Makes the password file in the working folder from the environment, and starts Mosquitto.
set -eu
here=$(dirname "$0")
umask 077

# One user at a time, since mosquitto_passwd -U would cut a password at its first colon.
: > passwords
mosquitto_passwd -b passwords presstwin "${MQTT_SERVICE_PASSWORD:?}"
mosquitto_passwd -b passwords gateway "${MQTT_GATEWAY_PASSWORD:?}"
[ -z "${MQTT_READER_PASSWORD:-}" ] || mosquitto_passwd -b passwords reader "$MQTT_READER_PASSWORD"
# Mosquitto wants to own this file, which it cannot in a mounted folder.
cat "$here/acl" > acl

exec mosquitto -c "$here/mosquitto.conf"
