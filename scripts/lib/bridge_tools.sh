# shellcheck shell=bash
# What tests/bridge/ needs beyond the other tests. Source it after setup.sh.
# shellcheck disable=SC2154 # cache comes from there

# unpack_program NAME PACKAGE...: puts a program on the PATH, from the first package that has it.
# Installing the package would also start its server, and Prometheus listens on every network.
unpack_program() {
    local name=$1 package scratch
    shift

    PATH=$PATH:$cache/bin
    for package in "$@"; do
        ! command -v "$name" >/dev/null || return 0

        scratch=$(mktemp -d)
        if (cd "$scratch" && apt-get -qq download "$package" 2>/dev/null); then
            dpkg-deb --extract "$scratch"/*.deb "$scratch/files"
            find "$scratch/files" -path "*bin/$name" -exec install -D {} "$cache/bin/$name" \;
        fi
        rm -rf "$scratch"
    done
    command -v "$name" >/dev/null || { echo "Cannot get $name from: $*" >&2 && return 1; }
}

install_bridge_tools() {
    install_missing chromium chromium-driver fonts-dejavu-core mbpoll mosquitto mosquitto-clients \
        openssl python3-jinja2 python3-selenium util-linux

    # Debian 13 has a package for it alone.
    unpack_program promtool promtool prometheus
}
