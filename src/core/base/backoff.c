#include "bmsd/core/base/backoff.h"

enum {
    /* Each such time without a trip, counted from the end of the wait, forgives one. */
    FORGIVEN_AFTER_MS = 15 * 60 * 1000
};

/* After the first trip, the second, and so on. */
static const int waits_s[] = {0, 0, 30, 60, 120, 240, 480, 960, 1500};

void backoff_init(struct backoff *backoff)
{
    *backoff = (struct backoff){.ends_ms = LONG_AGO_MS};
}

void backoff_note_trip(struct backoff *backoff, int64_t now_ms)
{
    int64_t quiet_ms = backoff_is_waiting(backoff, now_ms) ? 0 : now_ms - backoff->ends_ms;
    int64_t forgiven = earlier(quiet_ms / FORGIVEN_AFTER_MS, backoff->trips);

    backoff->trips = (int)earlier(backoff->trips - forgiven + 1, LENGTH_OF(waits_s));
    backoff->ends_ms = now_ms + seconds_to_ms(waits_s[backoff->trips - 1]);
}

void backoff_skip(struct backoff *backoff, int64_t now_ms)
{
    backoff->ends_ms = earlier(backoff->ends_ms, now_ms);
}

bool backoff_is_waiting(const struct backoff *backoff, int64_t now_ms)
{
    return now_ms < backoff->ends_ms;
}

void backoff_keep(const struct archive *archive, struct backoff *backoff)
{
    KEEP_WITHIN(archive, FOR_BOOT, backoff, trips, 0, (int)LENGTH_OF(waits_s));
    KEEP(archive, FOR_BOOT, backoff, ends_ms);
}
