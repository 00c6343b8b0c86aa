/* Both ends of bmsd's control socket. docs/control.md gives the protocol. */
#pragma once

#include "bmsd/core/base/text.h"

#include <sys/types.h>

#define DEFAULT_SOCKET_PATH "/run/bmsd/bmsd.sock"

/* The service's user. Members of the group of that name may change things. */
#define SERVICE_USER "bmsd"

/* The group of bmsd-bridge, whose members may change only what the network may. */
#define BRIDGE_GROUP "bmsd-bridge"

enum {
    CONTROL_PROTOCOL_VERSION = 1
};

/* Returns a non-blocking listener that anyone may connect to, or -1. Replaces a dead socket. */
int unix_socket_listen(const char *path, struct problem *problem) MUST_CHECK;

/* Returns a descriptor on which nothing waits longer than `timeout_s`, or -1 with errno set. */
int unix_socket_connect(const char *path, int timeout_s, struct problem *problem) MUST_CHECK;

/* Who is at the other end, from the least trusted up. */
enum peer {
    PEER_STRANGER,
    PEER_BRIDGE,
    PEER_OWNER, /* root, this process's own user, or one of the group SERVICE_USER */
    PEER_COUNT,
};

/* Root's ID stands for a group that does not exist. */
struct peer_groups {
    gid_t owners;
    gid_t bridge;
};

/* Looking them up can block. */
struct peer_groups unix_socket_peer_groups(void);

enum peer unix_socket_peer(int fd, struct peer_groups groups);
