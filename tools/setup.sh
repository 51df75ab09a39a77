# What ./run does first. It speaks only on stderr, and leaves stdin alone.

user_packages=(
    ccache cmake g++ gir1.2-gtk-3.0 gnuradio gnuradio-dev libhwy-dev libspdlog-dev ninja-build
    pybind11-dev python3-dev python3-matplotlib python3-scipy python3-venv
)
developer_packages=(clang-format dpkg-dev file git iproute2 iputils-ping xauth xvfb)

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

name_what_to_install() {
    die "$1, and there is no apt to install what is needed. Install GNU Radio 3.10 with its development files," \
        "pybind11 (the one that GNU Radio was built with), spdlog, Highway 1.0 or later, CMake," \
        "Ninja, a C++17 compiler, and Python's headers and venv module."
}

make_venv() {
    local candidate
    for candidate in ${PYTHON:-python3 /usr/bin/python3}; do
        if "$candidate" -c 'import gnuradio.gr' 2>/dev/null; then
            say "making a venv from $candidate"
            "$candidate" -m venv --clear --system-site-packages "$build/venv"
            echo "$build/python" >"$(site_packages)/gr-zrm.pth"
            return
        fi
    done
    command -v apt-get >/dev/null || name_what_to_install "no Python here can import GNU Radio"
    die "no Python here can import GNU Radio; name the one that can in PYTHON"
}

site_packages() { "$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

# The list is copied into the venv once it is met.
install_requirements() {
    cmp -s "$root/tools/$1" "$build/venv/$1" && return
    say "installing the Python packages in tools/$1"
    # GNU Radio's bindings were built against the system's numpy, so pip must not replace it.
    "$python" -m pip install --quiet --disable-pip-version-check -r "$root/tools/$1" \
        "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')"
    cp "$root/tools/$1" "$build/venv/$1"
}

configure() {
    local tool
    for tool in cmake ninja c++; do
        command -v $tool >/dev/null || name_what_to_install "$tool is missing"
    done
    cmake -S "$root" -B "$build" -G Ninja -DPython_EXECUTABLE="$python" "$@" \
        >"$build/cmake.log" 2>&1 || { cat "$build/cmake.log" && die "CMake failed"; }
}

bring_up_to_date() {
    install_packages "${user_packages[@]}"
    [ "$1" != developer ] || install_packages "${developer_packages[@]}"
    if [ -f "$build/CMakeCache.txt" ] &&
        ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/CMakeCache.txt"; then
        say "the checkout has moved; building anew"
        find "$build" -mindepth 1 ! -name lock -delete
    fi
    [ -x "$python" ] && [ -f "$build/venv/requirements.txt" ] || make_venv
    install_requirements requirements.txt
    [ "$1" != writer ] || install_requirements requirements-docs.txt
    if [ "$1" = developer ]; then
        install_requirements requirements-test.txt
        grep -qsx ZRM_DEVELOPER:BOOL=ON "$build/CMakeCache.txt" ||
            configure -DZRM_DEVELOPER=ON -DCMAKE_CXX_FLAGS=-Werror
    fi
    if [ ! -f "$build/build.ninja" ] || [ ! -f "$build/.ninja_log" ]; then
        say "building; the first time takes a few minutes"
        configure
    fi
    ninja -C "$build" -j "$(nproc)" >"$build/ninja.log" ||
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
