/* Both ends of bmsd's control socket. docs/control.md gives the protocol. */
#pragma once

#include "bmsd/core/text.h"

#define DEFAULT_SOCKET_PATH "/run/bmsd/bmsd.sock"

enum {
    CONTROL_PROTOCOL_VERSION = 1
};

/* Returns a non-blocking listener that anyone may connect to, or -1. Replaces a dead socket. */
int unix_socket_listen(const char *path, struct problem *problem) MUST_CHECK;

/* Returns a descriptor on which nothing waits longer than `timeout_s`, or -1 with errno set. */
int unix_socket_connect(const char *path, int timeout_s, struct problem *problem) MUST_CHECK;

/* Whether the other end may change things: it is root, or this process's own user. */
bool unix_socket_peer_is_trusted(int fd);
