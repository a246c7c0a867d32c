#!/bin/sh
# Starts Redis as the service needs it, with its data in the current folder. Arguments go to redis-server.
# REDIS_PASSWORD is the service's. With PRODUCER_PASSWORD, there is also the user `producer` of producer.acl.
set -eu
: "${REDIS_PASSWORD:?}"

# As a hash, no password can be misread as configuration.
digest() {
    printf %s "$1" | sha256sum | cut -d ' ' -f 1
}

producer=
if [ -n "${PRODUCER_PASSWORD:-}" ]; then
    producer="user producer on #$(digest "$PRODUCER_PASSWORD") $(tr '\n' ' ' < "$(dirname "$0")/producer.acl")"
fi

exec redis-server - "$@" << CONFIGURATION
bind 127.0.0.1
appendonly yes
appendfsync everysec
maxmemory ${REDIS_MAXMEMORY:-1gb}
maxmemory-policy noeviction
user default on #$(digest "$REDIS_PASSWORD") ~* &* +@all
$producer
CONFIGURATION
