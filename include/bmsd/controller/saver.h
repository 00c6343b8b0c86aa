/* Decides when the state is worth a write to the storage card, and has a worker make it. */
#pragma once

#include "bmsd/controller/event_log.h"
#include "bmsd/daemon/worker.h"
#include "bmsd/io/state_store.h"

struct saver {
    const char *directory;
    struct event_log *events;

    struct state_record saved;
    size_t saved_length;
    int64_t started_ms; /* of the last save */
    int copies_behind;  /* that lack the present latches */
    bool has_changes;   /* a person's, which both copies must have too */
    bool has_failed;

    struct worker worker;
    struct {
        struct state_record record;
        size_t length;
        bool succeeded;
        struct problem problem;
    } job;
};

/* Claims the directory. */
bool saver_start(struct saver *saver, const char *directory, struct event_log *events,
                 struct problem *problem) MUST_CHECK;

/* Fills in `saved`. This reads the disk, so it comes before the loop runs. */
enum memory_health saver_load(struct saver *saver, struct problem *damage);

/* After each step. Saves a latch at once, and the count when it has moved enough. */
void saver_consider(struct saver *saver, const struct core *core,
                    const struct overrides *overrides);

/* Has the next saver_consider() save, whatever has changed. */
void saver_hurry(struct saver *saver);

/* Whether the last save failed, or the present one is stuck. */
bool saver_is_failing(const struct saver *saver, int64_t now_ms);

/* Whether there is nothing more that it could do now. */
bool saver_is_settled(const struct saver *saver);

void saver_stop(struct saver *saver);
