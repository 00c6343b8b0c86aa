#include "bmsd/proto/units/rec/rec_latency.h"

#include "bmsd/core/base/timing.h"

enum {
    REMEASURE_PERIOD_MS = 5000,
    /* One reply that is very late, or a host that was held up, must not slow the next ones much. */
    LARGEST_RISE_MS = 2,
    /* This covers a USB adapter's 16 ms. A slower unit makes few exchanges anyway. */
    LONGEST_LATENCY_MS = 20,
    /* A host's timer may end this much later than was asked. */
    TIMER_SLACK_MS = 2,
    /* With times in whole milliseconds, a unit that answers at once can seem this late. */
    PROMPT_MS = 2,
};

int rec_latency_allow_ms(struct rec_latency *latency, int64_t now_ms)
{
    if (now_ms < latency->remeasure_ms)
        return latency->learned_ms;

    latency->remeasure_ms = now_ms + REMEASURE_PERIOD_MS;
    return 0;
}

void rec_latency_learn(struct rec_latency *latency, int allowed_ms, int64_t late_ms,
                       bool came_in_pieces)
{
    bool was_in_time = !came_in_pieces && late_ms <= allowed_ms + TIMER_SLACK_MS;
    int64_t longest_ms = earlier(latency->learned_ms + LARGEST_RISE_MS, LONGEST_LATENCY_MS);

    /*
     * A late unit gets a millisecond more, or its last byte would cost a wake-up. A prompt one gets
     * at most one, since the rest can be rounding, and allowing for that slows the scan.
     */
    int64_t wanted_ms = late_ms <= PROMPT_MS ? earlier(late_ms, 1) : late_ms + 1;

    latency->learned_ms =
        was_in_time ? allowed_ms : (int)clamp((double)wanted_ms, 0, (double)longest_ms);
}
