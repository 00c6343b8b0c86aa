# shellcheck shell=bash
# What the scripts share: installing Debian packages and building. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

# Debian's own, since a pyenv or a virtualenv earlier on the PATH cannot see Debian's modules.
# shellcheck disable=SC2034
python=/usr/bin/python3

# For chroots and the virtual machine's disk.
# shellcheck disable=SC2034
cache=${XDG_CACHE_HOME:-$HOME/.cache}/bmsd

build_packages=(
    gcc libc6-dev meson ninja-build pkgconf
    libconfig-dev libev-dev libjansson-dev libmodbus-dev libsocketcan-dev libsystemd-dev
    libmicrohttpd-dev libmosquitto-dev libsqlite3-dev
)

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "This needs root, and there is no sudo. As root, run: $*" >&2
        return 1
    fi
}

# Installs the packages for building, and those named, where they are missing.
install_missing() {
    local package missing=()

    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; assuming the equivalents of: ${build_packages[*]} $*" >&2
        return
    fi

    for package in "${build_packages[@]}" "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0

    echo "Installing ${missing[*]}"
    # One unreachable source fails the update, though the packages may come from another.
    as_root apt-get -qq -o DPkg::Lock::Timeout=300 update || true
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# build DIRECTORY [MESON_OPTION]...
build() {
    local directory=$1 again=()
    shift

    # Configured again each time, so that it finds packages installed since.
    [ ! -e "$directory/build.ninja" ] || again=(--reconfigure)
    echo "Building in $directory"
    quietly meson setup "${again[@]}" "$@" "$directory" "$root"
    quietly meson compile -C "$directory"
}

# quietly COMMAND...: shows what it printed only if it fails.
quietly() {
    local log

    if ! log=$("$@" 2>&1); then
        echo "$log" >&2
        return 1
    fi
}

# The source as it is on disk, without what has been built, as a tar stream.
source_archive() {
    (cd "$root" && find . \( -path ./.git -o -path './build*' -o -type d -name '*cache*' \) \
        -prune -o ! -type d -print0 | tar -c --null --files-from=-)
}

# Prints the comment at the top of the script, and fails.
usage() {
    sed -n '2,/^set/s/^# \{0,1\}//p' "$0" >&2
    exit 64
}
