/* The Unix socket: lines in, lines out. No client can make it wait or grow. */
#pragma once

#include "bmsd/io/unix_socket.h"

#include <ev.h>
#include <jansson.h>

enum {
    MAX_CLIENTS = 16,
    MAX_REQUEST_SIZE = 1024,
    MAX_REQUESTS_PER_SECOND = 100,
    CLIENT_IDLE_S = 60,
};

struct control_server;

struct control_client {
    struct control_server *server; /* NULL for a free place */
    enum peer peer;
    bool is_last_reply;
    int64_t active_ms;
    ev_io watcher;
    ev_timer idle;

    size_t request_length;
    char request[MAX_REQUEST_SIZE];
    char *reply; /* while this is being sent, nothing more is read */
    size_t reply_length;
    size_t reply_sent;
};

struct request_budget {
    int64_t since_ms;
    int used;
};

/* Fill in the first three, then call control_server_start(). */
struct control_server {
    const char *path;
    void *owner;

    /* Returns the result, or NULL with the problem filled in. */
    json_t *(*answer)(void *owner, const json_t *request, enum peer peer, struct problem *problem);

    ev_io listener;
    struct peer_groups groups;
    struct control_client clients[MAX_CLIENTS];

    /* Apart, so that no other user can keep the owner from acknowledging a fault. */
    struct request_budget budgets[PEER_COUNT];
};

/* `inherited_fd` is a socket that already listens at the path, or -1. */
bool control_server_start(struct control_server *server, int inherited_fd,
                          struct problem *problem) MUST_CHECK;
void control_server_stop(struct control_server *server);
