#!/usr/bin/env bash
# Unpacks Debian's GNU Radio for another processor, to cross-compile against and to run under qemu.
# It needs no root, and leaves this system's packages alone.
set -euo pipefail

if [ $# -ne 2 ]; then
    echo "usage: tools/sysroot.sh arm64|armhf FOLDER" >&2
    exit 2
fi
architecture=$1 sysroot=$(readlink -m "$2")
packages=(gnuradio gnuradio-dev libhwy-dev libspdlog-dev python3-dev python3-scipy)
[ "$(cat "$sysroot/packages" 2>/dev/null)" != "${packages[*]}" ] || exit 0

state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/archives/partial"
touch "$state/status"
apt=(
    apt-get -qq -o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
    -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1
    -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state"
)
"${apt[@]}" update
"${apt[@]}" install -y --download-only --no-install-recommends "${packages[@]}"

mkdir -p "$sysroot"
for archive in "$state"/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$archive" |
        tar -x -C "$sysroot" --keep-directory-symlink --exclude ./usr/share/doc
done
# An absolute link would lead out of the sysroot.
find "$sysroot" -type l -lname '/*' -print0 | while read -r -d '' link; do
    ln -sfnr "$sysroot$(readlink "$link")" "$link"
done
# Installing would choose these, with update-alternatives.
for library in "$sysroot"/usr/lib/*/{blas,lapack}/*.so.3; do
    ln -sfr "$library" "$(dirname "$library")/.."
done
echo "${packages[*]}" >"$sysroot/packages"
