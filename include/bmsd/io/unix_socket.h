/* Both ends of bmsd's control socket. docs/control.md gives the protocol. */
#pragma once

#include "bmsd/core/text.h"

#include <sys/types.h>

#define DEFAULT_SOCKET_PATH "/run/bmsd/bmsd.sock"

/* The service's user. Members of the group of that name may change things. */
#define SERVICE_USER "bmsd"

enum {
    CONTROL_PROTOCOL_VERSION = 1
};

/* Returns a non-blocking listener that anyone may connect to, or -1. Replaces a dead socket. */
int unix_socket_listen(const char *path, struct problem *problem) MUST_CHECK;

/* Returns a descriptor on which nothing waits longer than `timeout_s`, or -1 with errno set. */
int unix_socket_connect(const char *path, int timeout_s, struct problem *problem) MUST_CHECK;

/* The ID of the group SERVICE_USER; root's where there is none. Looking it up can block. */
gid_t unix_socket_trusted_group(void);

/* Whether the other end may change things: root, this process's own user, or one of `group`. */
bool unix_socket_peer_is_trusted(int fd, gid_t group);
