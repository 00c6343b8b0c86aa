#include "bmsd/controller/messages.h"

#include <string.h>

enum {
    NEWS_INTERVAL_MS = 10000,
    REPEATS_INTERVAL_MS = 3 * 3600 * 1000,
    RETRY_INTERVAL_MS = 60000,
    MOST_RECENT_EVENTS = 32,
};

void event_saver_start(struct event_saver *saver)
{
    *saver = (struct event_saver){.saved_ms = LONG_AGO_MS, .is_busy = true};
}

void event_saver_take_trips(struct event_saver *saver, struct event_log *log,
                            const struct recorder *loaded)
{
    recorder_merge(&log->recorder, loaded);
    saver->is_busy = false;
}

static bool log_is_due(const struct event_saver *saver, const struct event_log *log, int64_t now_ms)
{
    int64_t since_ms = saver->is_hurried ? FAR_AHEAD_MS : now_ms - saver->saved_ms;

    return (log->has_news && since_ms >= NEWS_INTERVAL_MS) ||
           (log->has_repeats && since_ms >= REPEATS_INTERVAL_MS);
}

static void prepare_trip(struct event_saver *saver, struct recorder *recorder)
{
    saver->save = (struct event_save){EVENT_FILE_TRIP, __builtin_ctz(recorder->unsaved), 0};
    recorder->unsaved &= ~BIT(saver->save.trip_index);

    /* A trip may well take the gateway's own power with it, so its event does not wait. */
    saver->saved_ms = LONG_AGO_MS;
}

/* Before a stop or an upgrade it is written whole, since an earlier release reads only that. */
static void prepare_log(struct event_saver *saver, struct event_log *log, int64_t now_ms)
{
    int recent = event_log_count_since(log, saver->whole_sequence);

    if (saver->is_hurried || saver->whole_sequence == 0 || recent > MOST_RECENT_EVENTS)
        saver->save = (struct event_save){EVENT_FILE_WHOLE, .count = log->length};
    else
        saver->save = (struct event_save){EVENT_FILE_RECENT, .count = recent};

    saver->last_sequence = log->last_sequence;
    saver->saved_ms = now_ms;
    log->has_news = false;
    log->has_repeats = false;
}

/* A failure does not count against a hurry that began after it. */
static bool is_refused(const struct event_saver *saver)
{
    return saver->has_failed && (saver->was_hurried || !saver->is_hurried);
}

bool event_saver_next(struct event_saver *saver, struct event_log *log, int64_t now_ms,
                      struct effect *effect)
{
    if (saver->is_busy || (is_refused(saver) && now_ms - saver->started_ms < RETRY_INTERVAL_MS))
        return false;

    if (log->recorder.unsaved != 0)
        prepare_trip(saver, &log->recorder);
    else if (log_is_due(saver, log, now_ms))
        prepare_log(saver, log, now_ms);
    else
        return false;

    saver->is_busy = true;
    saver->started_ms = now_ms;
    saver->was_hurried = saver->is_hurried;
    *effect = (struct effect){EFFECT_SAVE_EVENTS, .events = saver->save};
    return true;
}

void event_save_copy(const struct event_save *save, const struct event_log *log,
                     struct event_log *copy)
{
    if (save->file == EVENT_FILE_TRIP) {
        copy->recorder.recent = log->recorder.trips[save->trip_index];
        return;
    }

    memcpy(copy->list, &log->list[log->length - save->count],
           (size_t)save->count * sizeof log->list[0]);
    copy->length = save->count;
    copy->last_sequence = log->last_sequence;
    copy->recorder.last_trip = log->recorder.last_trip;
}

void event_saver_finish(struct event_saver *saver, struct event_log *log, bool has_succeeded)
{
    saver->is_busy = false;
    saver->has_failed = !has_succeeded;

    if (!has_succeeded && saver->save.file == EVENT_FILE_TRIP)
        log->recorder.unsaved |= BIT(saver->save.trip_index);
    else if (!has_succeeded)
        log->has_news = true;
    else if (saver->save.file == EVENT_FILE_WHOLE)
        saver->whole_sequence = saver->last_sequence;
}

void event_saver_hurry(struct event_saver *saver, bool is_hurried)
{
    saver->is_hurried = is_hurried;
}

bool event_saver_is_settled(const struct event_saver *saver, const struct event_log *log)
{
    bool has_unsaved = log->recorder.unsaved != 0 || log->has_news || log->has_repeats;

    return !saver->is_busy && (!has_unsaved || is_refused(saver));
}
