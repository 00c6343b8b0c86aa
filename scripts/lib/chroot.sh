# shellcheck shell=bash
# Debian chroots for building on another release or for another processor. Source it after setup.sh.
# shellcheck disable=SC2154 # root and cache come from there

# chroot_for SUITE ARCHITECTURE: makes one if there is none yet, and prints its path.
chroot_for() {
    local suite=$1 architecture=$2 native architectures packages directory

    native=$(dpkg --print-architecture)
    architectures=$native
    packages=build-essential,debhelper,meson,pkgconf
    packages+=$(sed -n "s/^ *\(lib[a-z0-9-]*-dev\).*/,\1:$architecture/p" "$root/debian/control" |
        tr -d '\n')
    if [ "$architecture" != "$native" ]; then
        architectures+=,$architecture
        packages+=,crossbuild-essential-$architecture,qemu-user,libc6-dev:$architecture
    fi

    directory=$cache/$suite-$architecture-$(sha256sum <<<"$packages" | cut -c1-8)
    if [ ! -d "$directory" ]; then
        install_missing debian-archive-keyring mmdebstrap >&2
        echo "Making a $suite chroot for $architecture in $directory" >&2
        mkdir -p "$cache"
        as_root rm -rf "$directory.partial"
        as_root mmdebstrap --quiet --variant=apt --architectures="$architectures" \
            --include="$packages" "$suite" "$directory.partial" >&2 || return
        as_root mv "$directory.partial" "$directory"
    fi
    echo "$directory"
}

# in_chroot DIRECTORY COMMAND: runs it in a fresh copy of the source, which is at /build/bmsd.
in_chroot() {
    as_root rm -rf "$1/build"
    as_root mkdir -p "$1/build/bmsd"
    source_archive | as_root tar -x -C "$1/build/bmsd"
    as_root chroot "$1" env -i PATH=/usr/bin:/usr/sbin LC_ALL=C.UTF-8 HOME=/build \
        sh -ec "cd /build/bmsd; $2"
}
