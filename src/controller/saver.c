#include "bmsd/controller/saver.h"

#include <math.h>
#include <string.h>

/* A crash loses at most this much of the count; a full daily cycle makes 200 writes. */
#define SOC_WORTH_SAVING 0.01

/* Many units or settings lengthen the record. Beyond this it is written that much less often. */
#define BYTES_IN_BUDGET 2500.0

enum {
    /* So that a client that writes a setting in a loop is not followed by the disk. */
    CHANGES_INTERVAL_MS = 1000,
    SHORTEST_INTERVAL_MS = 5000,
    LONGEST_INTERVAL_MS = 3600000,
    STUCK_AFTER_MS = 30000,
};

static void work(void *owner)
{
    struct saver *saver = owner;
    char text[STATE_RECORD_SIZE];

    state_record_encode(&saver->job.record, text);
    saver->job.length = strlen(text);
    saver->job.succeeded =
        state_store_save(saver->directory, &saver->job.record, &saver->job.problem);
}

static void done(void *owner)
{
    struct saver *saver = owner;

    if (saver->job.succeeded) {
        saver->saved = saver->job.record;
        saver->saved_length = saver->job.length;
    } else {
        if (!saver->has_failed)
            event_log_note(saver->events, LOG_WARNING, "storage", "state", saver->job.problem.text);
        saver->copies_behind = STATE_COPIES;
    }
    saver->has_failed = !saver->job.succeeded;
}

bool saver_start(struct saver *saver, const char *directory, struct event_log *events,
                 struct problem *problem)
{
    /* Writing both copies at once mends a damaged one, and shows early whether saving works. */
    *saver = (struct saver){
        .directory = directory,
        .events = events,
        .started_ms = LONG_AGO_MS,
        .copies_behind = STATE_COPIES,
        .worker = {.owner = saver, .work = work, .done = done},
    };
    return state_store_claim(directory, problem) && worker_start(&saver->worker, problem);
}

enum memory_health saver_load(struct saver *saver, struct problem *damage)
{
    return state_store_load(saver->directory, &saver->saved, damage);
}

static bool is_due(const struct saver *saver, const struct core *core)
{
    const double *saved_socs = saver->saved.memory.count.soc;
    int64_t since_ms = core->now_ms - saver->started_ms;
    double worth = SOC_WORTH_SAVING * fmax(1, (double)saver->saved_length / BYTES_IN_BUDGET);
    double moved = 0;

    for (int index = 0; index < settings_strings(&core->settings); index++)
        moved = fmax(moved, fabs(core->soc.count.soc[index] - saved_socs[index]));

    if (saver->copies_behind > 0)
        return !saver->has_failed || since_ms >= SHORTEST_INTERVAL_MS;
    return (moved >= worth && since_ms >= SHORTEST_INTERVAL_MS) || since_ms >= LONGEST_INTERVAL_MS;
}

void saver_consider(struct saver *saver, const struct core *core, const struct overrides *overrides)
{
    if (saver->worker.is_busy)
        return;

    /* Either copy may be the one that survives, so a latch goes into both. */
    if (!core_has_latches_of(core, &saver->saved.memory))
        saver->copies_behind = STATE_COPIES;

    if (saver->has_changes && core->now_ms - saver->started_ms >= CHANGES_INTERVAL_MS) {
        saver->copies_behind = STATE_COPIES;
        saver->has_changes = false;
    }
    if (!is_due(saver, core))
        return;

    if (saver->copies_behind > 0)
        saver->copies_behind--;
    saver->started_ms = core->now_ms;
    saver->job.record =
        (struct state_record){saver->saved.sequence + 1, core_remember(core), *overrides};
    worker_submit(&saver->worker);
}

void saver_hurry(struct saver *saver)
{
    saver->copies_behind = STATE_COPIES;
    saver->has_changes = false;
    saver->has_failed = false;
}

bool saver_is_failing(const struct saver *saver, int64_t now_ms)
{
    return saver->has_failed ||
           (saver->worker.is_busy && now_ms - saver->started_ms >= STUCK_AFTER_MS);
}

bool saver_is_settled(const struct saver *saver)
{
    return !saver->worker.is_busy &&
           ((saver->copies_behind == 0 && !saver->has_changes) || saver->has_failed);
}

void saver_stop(struct saver *saver)
{
    worker_stop(&saver->worker);
}
