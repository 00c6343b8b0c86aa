/* Records the status once a second, on a thread that alone suffers from a slow disk. */
#pragma once

#include "bmsd/bridge/history/history_store.h"
#include "bmsd/bridge/link.h"

struct history {
    struct link *link;
    int save_s;
    pthread_t thread;
    struct trouble trouble;

    pthread_mutex_t lock;
    struct history_store store;
};

/* A directory that cannot be written is trouble, and no failure. */
bool history_start(struct history *history, struct link *link, const char *directory, int save_s,
                   struct problem *problem) MUST_CHECK;

/* Saves, and waits for that. */
void history_stop(struct history *history);

/* history_store_read() for any thread. Gives up when the disk keeps it waiting. */
bool history_read(struct history *history, struct history_range range, sample_visitor *visit,
                  void *context, struct problem *problem) MUST_CHECK;
