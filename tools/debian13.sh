#!/usr/bin/env bash
# Proves in a Debian 13 chroot that the README's two commands, the .deb and pip work there.
set -euo pipefail

usage() {
    cat <<'END'
usage: sudo tools/debian13.sh [--mirror URL] CHROOT [COMMAND...]

Makes a Debian 13 system in the directory CHROOT, unless one is there, and copies this checkout
into it. There it runs ./run demo, ./run test, and the checks that install with CMake and pip. Last
it builds the .deb, installs it with apt, and uses it. With a COMMAND, it runs only that.

CHROOT keeps its packages and compiler cache, so a second run is much quicker. The mirror is the
one that this machine's apt uses for Debian, unless you name one. It needs debootstrap and pip.
END
}

readonly suite=trixie python_version=3.13 checkout=/root/gr-zrm wheels=/root/wheels
root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")

say() { printf 'debian13: %s\n' "$*" >&2; }
die() { say "$@" && exit 2; }

make_system() {
    # debootstrap removes its own directory when it has finished.
    if grep -qsx "VERSION_CODENAME=$suite" "$chroot/etc/os-release" &&
        [ ! -d "$chroot/debootstrap" ]; then
        return
    fi
    [ ! -e "$chroot" ] || [ -z "$(ls -A "$chroot")" ] ||
        die "$chroot is neither empty nor a whole Debian 13 system"
    command -v debootstrap >/dev/null || die "install debootstrap first"
    # shellcheck disable=SC2016
    [ -n "$mirror" ] ||
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [ -n "$mirror" ] || die "apt knows no Debian mirror; run apt-get update, or give --mirror"
    debootstrap --variant=minbase "$suite" "$chroot" "$mirror"
}

# This machine's pip knows its own index, proxy and certificates; the chroot's would not.
download_wheels() {
    local lists=("$root"/tools/requirements*.txt) stamp=$chroot$wheels/requirements
    cat "${lists[@]}" | cmp -s - "$stamp" && return
    say "downloading wheels for Python $python_version"
    python3 -m pip download --quiet --dest "$chroot$wheels" --only-binary :all: \
        --python-version "$python_version" "${lists[@]/#/--requirement=}" scikit-build-core
    cat "${lists[@]}" >"$stamp"
}

# Every file gets the present time, so that the build that is kept cannot miss a change.
copy_checkout() {
    mkdir -p "$chroot$checkout"
    find "$chroot$checkout" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
    git -c safe.directory="$root" -C "$root" ls-files -z --cached --others --exclude-standard |
        tar -C "$root" --null --ignore-failed-read -T - -c |
        tar -C "$chroot$checkout" --touch --no-same-owner -x
}

# The mounts and processes have namespaces of their own, so none outlives the command.
# The shell stays to the end, because the first process must reap orphans.
# A background job inherits ignored signals, and the tests of Ctrl-C need them.
inside() {
    # shellcheck disable=SC2016
    unshare --mount --pid --fork --kill-child bash -euc '
        mount -t proc proc "$0/proc"
        mount -t devpts -o newinstance,ptmxmode=666 devpts "$0/dev/pts"
        mount -t tmpfs tmpfs "$0/dev/shm"
        chroot "$0" "$@"
        exit' "$chroot" \
        env --default-signal -i -C "$checkout" HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
        ${http_proxy:+"http_proxy=$http_proxy"} PIP_NO_INDEX=1 PIP_FIND_LINKS="$wheels" \
        CXXFLAGS=-Werror "$@"
}

prove_deb() {
    rm -f build/deb/gr-zrm_*.deb
    CXX=c++ cmake -B build/deb -G Ninja -DCMAKE_INSTALL_PREFIX=/usr
    cmake --build build/deb -j "$(nproc)"
    cpack --config build/deb/CPackConfig.cmake -B build/deb
    trap 'dpkg --purge gr-zrm' EXIT
    apt-get install -y -qq --no-install-recommends ./build/deb/gr-zrm_*.deb
    cd "$(mktemp -d)"
    [ "$(printf hello | zrm tx | zrm rx)" = hello ]
    grcc -o . /usr/share/gnuradio/examples/zrm/headless_test.grc
    python3 headless_test.py | grep passed
    dpkg --purge gr-zrm
    trap - EXIT
    [ ! -e /usr/lib/python3/dist-packages/gnuradio/zrm ]
}

mirror=
case ${1:-} in
-h | --help) usage && exit ;;
--mirror) mirror=${2:-} && { shift 2 || shift; } ;;
esac
[[ ${1:--} != -* ]] || { usage >&2 && exit 2; }
[ "$(id -u)" -eq 0 ] || die "a chroot needs root"
chroot=$(readlink -m "$1")
shift
[ "$chroot" != / ] || die "CHROOT must be a directory of its own"

make_system
cp --dereference /etc/hosts /etc/resolv.conf "$chroot/etc"
download_wheels
copy_checkout
if [ $# -gt 0 ]; then
    inside "$@"
else
    inside ./run demo
    inside ./run test
    inside apt-get install -y -qq --no-install-recommends dpkg-dev file
    inside ./run test -q tests/release/test_install.py
    inside bash -euo pipefail -c "$(declare -f prove_deb); prove_deb"
    say "the demo, the tests and the installs all work"
fi
