#!/bin/sh
# `make e2e-systemd`: boots a copy of a Debian root in QEMU, with no network but loopback, and runs guest.sh in it.
set -eu

debian_root=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM HUP

# This kernel reads ext4 on NVMe with no modules, so it needs no initrd.
kernel=$(apt-cache depends linux-image-cloud-amd64 | awk '$1 == "Depends:" { print $2; exit }')
(cd "$work" && apt-get download -qq -o APT::Sandbox::User=root "$kernel" && dpkg-deb -x ./*.deb kernel)

cp -a "$debian_root" "$work/root"
cp dist/*_linux_amd64.deb bin/boxsim .build/tools/victoria-logs e2e/systemd/guest.sh "$work/root/opt"
echo localhost >"$work/root/etc/hostname"
mke2fs -q -t ext4 -d "$work/root" "$work/disk" 3G

timeout --foreground 20m qemu-system-x86_64 -nodefaults -no-reboot -nic none -display none -serial stdio -cpu max -smp 2 -m 3G \
	-drive "file=$work/disk,format=raw,if=none,id=disk" -device nvme,drive=disk,serial=1 -kernel "$work/kernel/boot/vmlinuz-"* \
	-append 'root=/dev/nvme0n1 rw console=ttyS0 quiet panic=-1 init=/lib/systemd/systemd systemd.run=/opt/guest.sh' </dev/null |
	tee "$work/console"
grep -q 'All steps passed' "$work/console"
