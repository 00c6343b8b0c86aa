/*
 * Becomes a bmsd with a new configuration, or of a new release.
 *
 * The program on disk first checks the file and a snapshot, as a child process. Only if it accepts
 * both does this process become that program, keeping its devices open and its process ID.
 */
#pragma once

#include "bmsd/daemon/worker.h"

#include <jansson.h>
#include <limits.h>

struct daemon;

struct hand_over {
    char program[PATH_MAX];
    struct worker worker;

    json_t *snapshot;
    char *configuration; /* NULL but during a reload */
    bool is_accepted;
    char output[4 * MESSAGE_SIZE];
};

/* The control socket's descriptor in a snapshot; -1 for NULL. */
int hand_over_listener(const json_t *snapshot);

/* Also takes over the devices that the snapshot names, where there is one. */
bool hand_over_start(struct daemon *daemon, const json_t *snapshot,
                     struct problem *problem) MUST_CHECK;

/* Once the successor is watching them: lets in the signals that were held back for the exec. */
void hand_over_release_signals(void);

/* EFFECT_CHECK_RELOAD. */
void hand_over_check(struct daemon *daemon);

/* EFFECT_HAND_OVER. It returns only if it has had to wait, or has failed. */
void hand_over_execute(struct daemon *daemon);

/* After each round of effects: tidies up if the controller has given the reload up. */
void hand_over_follow(struct daemon *daemon);
