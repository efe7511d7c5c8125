#!/bin/sh
# Before the files are unpacked, since some belong to the group.
set -e

getent group {{.Name}} >/dev/null || groupadd --system {{.Name}}
getent passwd {{.Name}} >/dev/null ||
	useradd --system --gid {{.Name}} --no-create-home --home-dir /nonexistent --shell /usr/sbin/nologin {{.Name}}
