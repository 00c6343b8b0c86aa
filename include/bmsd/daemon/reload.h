/*
 * Applies a new configuration, or a new release, with the contactors closed.
 *
 * The program on disk first checks the file and a snapshot, as a child process. Only if it accepts
 * both does this process become that program, keeping its devices open and its process ID.
 */
#pragma once

#include "bmsd/daemon/worker.h"

#include <jansson.h>
#include <limits.h>

struct daemon;

enum reload_phase {
    RELOAD_IDLE,
    RELOAD_CHECKING,
    RELOAD_WAITING, /* for a moment when nothing is half done */
};

struct reload {
    struct daemon *daemon;
    char program[PATH_MAX];

    enum reload_phase phase;
    int64_t waiting_since_ms;
    int attempts;
    char error[4 * MESSAGE_SIZE]; /* of the last attempt; empty if it succeeded */

    struct worker worker;
    struct {
        json_t *snapshot;
        char *configuration;
        bool accepted;
        char output[4 * MESSAGE_SIZE];
    } job;
};

bool reload_start(struct reload *reload, struct daemon *daemon, struct problem *problem) MUST_CHECK;

/* Begins an attempt. Its outcome is in `error` once `phase` is idle again. */
bool reload_request(struct reload *reload, struct problem *problem) MUST_CHECK;

/* At the end of each step. Does not return if the moment has come. */
void reload_consider(struct reload *reload, int64_t now_ms);

/* Once the successor is watching them: lets in the signals that were held back for the exec. */
void reload_release_signals(void);

void reload_stop(struct reload *reload);
