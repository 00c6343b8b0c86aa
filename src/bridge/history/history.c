#include "bmsd/bridge/history/history.h"

#include "bmsd/bridge/stopping.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/thread.h"

#include <time.h>

enum {
    READER_PATIENCE_S = 10
};

static void record(struct history *history)
{
    struct problem unreachable;
    struct sample sample;
    json_t *status = link_status(history->link, &unreachable);

    if (status == NULL)
        return;

    sample_from_status(&sample, status, clock_wall_ms() / 1000);
    json_decref(status);

    pthread_mutex_lock(&history->lock);
    history_store_add(&history->store, &sample);
    pthread_mutex_unlock(&history->lock);
}

static void save(struct history *history, bool is_last)
{
    struct problem problem;

    pthread_mutex_lock(&history->lock);
    if (is_last)
        history_store_end_periods(&history->store);
    bool is_saved = history_store_save(&history->store, &problem);
    pthread_mutex_unlock(&history->lock);

    trouble_set(&history->trouble, "history", is_saved ? NULL : problem.text);
}

/* Halfway between two polls, so that no status is counted twice and none is missed. */
static int64_t until_next_sample_ms(void)
{
    return POLL_PERIOD_MS - (clock_now_ms() + POLL_PERIOD_MS / 2) % POLL_PERIOD_MS;
}

static void *keep_recording(void *argument)
{
    struct history *history = argument;
    int64_t save_due_ms = 0;

    do {
        if (clock_now_ms() >= save_due_ms) {
            save(history, false);
            save_due_ms = clock_now_ms() + history->save_s * INT64_C(1000);
        }
        record(history);
    } while (pause_ms(until_next_sample_ms()));

    save(history, true);
    return NULL;
}

bool history_start(struct history *history, struct link *link, const char *directory, int save_s,
                   struct problem *problem)
{
    history->link = link;
    history->save_s = save_s;
    pthread_mutex_init(&history->lock, NULL);
    return history_store_open(&history->store, directory, problem) &&
           thread_start(&history->thread, keep_recording, history, problem);
}

void history_stop(struct history *history)
{
    pthread_join(history->thread, NULL);
    history_store_close(&history->store);
}

bool history_read(struct history *history, struct history_range range, sample_visitor *visit,
                  void *context, struct problem *problem)
{
    struct timespec deadline = {0};

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += READER_PATIENCE_S;
    if (pthread_mutex_clocklock(&history->lock, CLOCK_MONOTONIC, &deadline) != 0)
        return problem_set(problem, "the history has been busy for %d s", READER_PATIENCE_S);

    bool is_read = history_store_read(&history->store, range, visit, context, problem);

    pthread_mutex_unlock(&history->lock);
    if (!is_read)
        trouble_set(&history->trouble, "history", problem->text);
    return is_read;
}
