# What ./run does first. It speaks only on stderr, and leaves stdin alone.

user_packages=(
    ccache cmake g++ gir1.2-gtk-3.0 gnuradio gnuradio-dev libspdlog-dev ninja-build pybind11-dev
    python3-dev python3-matplotlib python3-scipy python3-venv
)
# Ubuntu 22.04 has no Highway that will do. CMake then says how to get one.
grep -qsx UBUNTU_CODENAME=jammy /etc/os-release || user_packages+=(libhwy-dev)
developer_packages=(clang-format git iproute2 iputils-ping xauth xvfb)
release_packages=(
    clang debian-archive-keyring debootstrap dpkg-dev file g++-aarch64-linux-gnu
    g++-arm-linux-gnueabihf libc++-dev libc++abi-dev qemu-user
)
conda_packages=(cmake cxx-compiler libboost-devel libhwy ninja pybind11)

conda=
build=$root/build/run
if [ -n "${CONDA_PREFIX:-}" ] &&
    compgen -G "$CONDA_PREFIX/lib/python3*/site-packages/gnuradio/gr" >/dev/null; then
    conda=$CONDA_PREFIX
    # Each environment has its own libraries, and so its own build.
    build=$root/build/conda-${conda##*/}-$(cksum <<<"$conda" | cut -d ' ' -f 1)
fi
python=$build/venv/bin/python

say() { printf 'run: %s\n' "$*" >&2; }
die() { say "$@" && exit 2; }

install_packages() {
    local installed missing=() package sudo=()
    command -v apt-get >/dev/null || return 0
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    say "installing ${missing[*]}"
    "${sudo[@]}" apt-get update -qq || say "apt-get update failed; trying the lists that it has"
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >"$build/apt.log" ||
        die "apt-get failed; its log is $build/apt.log"
}

# The environment is the user's, so nothing is installed into it.
require_conda_packages() {
    local missing=() package
    for package; do
        compgen -G "$conda/conda-meta/$package-[0-9]*.json" >/dev/null || missing+=("$package")
    done
    [ ${#missing[@]} -eq 0 ] ||
        die "this conda environment lacks what the build needs; run:" \
            "conda install -c conda-forge ${missing[*]}"
}

provide_packages() {
    if [ -n "$conda" ]; then
        [ "$1" != releaser ] || die "the release checks start from Debian; run conda deactivate"
        require_conda_packages "${conda_packages[@]}"
        [ "$1" != developer ] || require_conda_packages clang-format
        return
    fi
    case $1 in
    developer) install_packages "${user_packages[@]}" "${developer_packages[@]}" ;;
    releaser)
        install_packages "${user_packages[@]}" "${developer_packages[@]}" "${release_packages[@]}"
        ;;
    *) install_packages "${user_packages[@]}" ;;
    esac
}

name_what_to_install() {
    die "$1, and there is no apt to install what is needed. Install GNU Radio 3.10 with its development files," \
        "pybind11 (the one that GNU Radio was built with), spdlog, Highway 1.0 or later, CMake," \
        "Ninja, a C++17 compiler, and Python's headers and venv module. Or use conda, as docs/installing.md shows."
}

make_venv() {
    local candidate candidates=(python3 /usr/bin/python3)
    [ -z "${PYTHON:-}" ] || candidates=("$PYTHON")
    [ -z "$conda" ] || candidates=("$conda/bin/python")
    for candidate in "${candidates[@]}"; do
        if "$candidate" -c 'import gnuradio.gr' 2>/dev/null; then
            say "making a venv from $candidate"
            "$candidate" -m venv --clear --system-site-packages "$build/venv"
            echo "$build/python" >"$(site_packages)/gr-zrm.pth"
            return
        fi
    done
    [ -z "$conda" ] || die "this conda environment's Python cannot import its GNU Radio"
    command -v apt-get >/dev/null || name_what_to_install "no Python here can import GNU Radio"
    die "no Python here can import GNU Radio; name the one that can in PYTHON"
}

site_packages() { "$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

# The list is copied into the venv once it is met.
install_requirements() {
    cmp -s "$root/tools/$1" "$build/venv/$1" && return
    say "installing the Python packages in tools/$1"
    # GNU Radio's bindings were built against the installed numpy, so pip must not replace it.
    "$python" -m pip install --quiet --disable-pip-version-check -r "$root/tools/$1" \
        "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')"
    cp "$root/tools/$1" "$build/venv/$1"
}

configure() {
    local tool
    for tool in cmake ninja c++; do
        command -v $tool >/dev/null || name_what_to_install "$tool is missing"
    done
    # An activated environment without GNU Radio may still have its own fmt or pybind11.
    [ -n "$conda" ] || set -- -DCMAKE_IGNORE_PREFIX_PATH="${CONDA_PREFIX:-}" "$@"
    cmake -S "$root" -B "$build" -G Ninja -DPython_EXECUTABLE="$python" "$@" \
        >"$build/cmake.log" 2>&1 || { cat "$build/cmake.log" && die "CMake failed"; }
}

# A job may take 1 GB, so a small board can ask for fewer. macOS has no nproc.
cores() { echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}"; }

bring_up_to_date() {
    provide_packages "$1"
    if [ -f "$build/CMakeCache.txt" ] &&
        ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/CMakeCache.txt"; then
        say "the checkout has moved; building anew"
        find "$build" -mindepth 1 ! -name lock -delete
    fi
    [ -x "$python" ] && [ -f "$build/venv/requirements.txt" ] || make_venv
    install_requirements requirements.txt
    [ "$1" != writer ] || install_requirements requirements-docs.txt
    if [ "$1" = developer ] || [ "$1" = releaser ]; then
        install_requirements requirements-test.txt
        grep -qsx ZRM_DEVELOPER:BOOL=ON "$build/CMakeCache.txt" ||
            configure -DZRM_DEVELOPER=ON -DCMAKE_CXX_FLAGS=-Werror
    fi
    if [ ! -f "$build/build.ninja" ] || [ ! -f "$build/.ninja_log" ]; then
        say "building; the first time takes a few minutes"
        configure
    fi
    ninja -C "$build" -j "$(cores)" >"$build/ninja.log" ||
        { cat "$build/ninja.log" && die "the build failed"; }
}

# The lock lets `./run zrm tx | ./run zrm rx` be the first command of all.
set_up() {
    mkdir -p "$build"
    (
        ! command -v flock >/dev/null || flock 9
        bring_up_to_date "$1"
    ) 9>"$build/lock" </dev/null >&2
}
