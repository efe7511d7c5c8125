#!/bin/sh
# Even a purge keeps the user and any state: without its checkpoint, a new install would skip the events in between.
set -e

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi
