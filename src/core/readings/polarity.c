#include "bmsd/core/readings/polarity.h"

#include <math.h>

/* A current that moves the cells clearly, and more than a balancer's can. */
#define TELLING_C 0.05
#define TELLING_AT_LEAST_A 3.0

/* Of the current before. A smaller change could be outweighed as the cells warm up. */
#define TELLING_SHARE 0.5

/* How far the cells must be on the wrong side, and how much further they must then go. */
#define WRONG_BY_V 0.004
#define FURTHER_BY_V 0.002

enum {
    /* The cells are measured once a second, so only then do they belong to this current. */
    SETTLING_MS = 1250,
    SHORTEST_DRIFT_MS = 2000,
    CONFIRMED_MS = 20000,
    /* A course outlasts a pulse of current, such as that of a precharge. */
    LONGEST_PULSE_MS = 10000,
    /* Under a current, the cells' course bends with their charge and their temperature. */
    LOADED_COURSE_HOLDS_MS = 120000,
};

/* Of one string. */
struct sizes {
    double tolerated_a;
    double telling_a;
};

static bool is_on_known_course(const struct polarity *polarity)
{
    return polarity->present.is_known &&
           polarity->present.older.read_ms >= polarity->steady.started_ms;
}

/* The drift is measured over the later part of the time, so a long one gives a finer figure. */
static void extend_course(struct polarity *polarity, struct polarity_sample latest)
{
    int64_t steady_ms = latest.read_ms - polarity->steady.started_ms;
    int64_t span_ms = latest.read_ms - polarity->next_older.read_ms;

    if (span_ms >= SHORTEST_DRIFT_MS && span_ms >= steady_ms / 2) {
        polarity->present.older = polarity->next_older;
        polarity->present.is_known = true;
        polarity->next_older = latest;
    }
    if (is_on_known_course(polarity))
        polarity->present.latest = latest;
}

static void follow_course(struct polarity *polarity, struct polarity_sample now, struct sizes sizes)
{
    if (polarity->steady.running && fabs(now.current_a - polarity->steady_a) <= sizes.tolerated_a) {
        if (now.read_ms - polarity->unconfirmed.read_ms < SETTLING_MS)
            return;

        /* The first voltage may be from before this current began. */
        if (polarity->next_older.read_ms == polarity->steady.started_ms)
            polarity->next_older = polarity->unconfirmed;
        extend_course(polarity, polarity->unconfirmed);
        polarity->unconfirmed = now;
        return;
    }

    if (!is_on_known_course(polarity) &&
        now.read_ms - polarity->present.latest.read_ms > LONGEST_PULSE_MS)
        polarity->present.is_known = false;
    if (!polarity->before.is_known) {
        polarity->before = polarity->present;
        polarity->sign = now.current_a > polarity->before.latest.current_a ? 1 : -1;
    }
    polarity->steady = (struct stopwatch){true, now.read_ms};
    polarity->steady_a = now.current_a;
    polarity->unconfirmed = now;
    polarity->next_older = now;
}

static bool can_be_compared(const struct polarity *polarity, struct polarity_sample now,
                            struct sizes sizes)
{
    const struct polarity_sample *before = &polarity->before.latest;
    bool was_at_rest = fabs(before->current_a) <= sizes.tolerated_a;
    bool has_gone_back =
        polarity->sign * (now.current_a - before->current_a) < sizes.tolerated_a / 2;
    bool have_cells_followed =
        polarity->sign * (now.cell_v - before->cell_v) > WRONG_BY_V + FURTHER_BY_V;

    return polarity->before.is_known && !has_gone_back && !have_cells_followed &&
           (was_at_rest || now.read_ms - before->read_ms < LOADED_COURSE_HOLDS_MS);
}

/*
 * How far the cells have gone against the change of current. Relaxation only slows down, so it
 * cannot have carried them further than their drift at the time would.
 */
static double wrong_way_v(const struct polarity *polarity, struct polarity_sample now)
{
    const struct polarity_sample *older = &polarity->before.older;
    const struct polarity_sample *latest = &polarity->before.latest;
    double drifted_v = polarity->sign * (older->cell_v - latest->cell_v);
    double spans =
        (double)(now.read_ms - latest->read_ms) / (double)(latest->read_ms - older->read_ms);

    return polarity->sign * (latest->cell_v - now.cell_v) - fmax(drifted_v * spans, -drifted_v);
}

static bool is_suspect(const struct polarity *polarity, struct polarity_sample now,
                       struct sizes sizes)
{
    double before_a = polarity->before.latest.current_a;

    return polarity->before.is_known && polarity->sign * now.current_a >= sizes.telling_a &&
           polarity->sign * (now.current_a - before_a) >=
               fmax(sizes.telling_a, TELLING_SHARE * fabs(before_a)) &&
           wrong_way_v(polarity, now) > WRONG_BY_V;
}

/* A single jump may be a false reading, and cells also recover when their current falls. */
static bool goes_further(const struct polarity *polarity, struct polarity_sample now,
                         struct sizes sizes)
{
    const struct polarity_sample *first = &polarity->first_suspect;

    return polarity->sign * (first->cell_v - now.cell_v) > FURTHER_BY_V &&
           fabs(now.current_a) > fabs(first->current_a) - sizes.tolerated_a / 2;
}

void polarity_note(struct polarity *polarity, const struct settings *settings,
                   struct polarity_sample now)
{
    const struct sizes sizes = {
        .tolerated_a = settings_tolerated_flow_a(settings) / settings_strings(settings),
        .telling_a = fmax(TELLING_C * settings->battery.capacity_ah, TELLING_AT_LEAST_A),
    };

    if (isnan(now.cell_v)) {
        *polarity = (struct polarity){0};
        return;
    }

    polarity->before.is_known = can_be_compared(polarity, now, sizes);
    follow_course(polarity, now, sizes);

    if (!polarity->suspected.running)
        polarity->first_suspect = now;
    stopwatch_follow(&polarity->suspected, is_suspect(polarity, now, sizes), now.read_ms);
    polarity->is_reversed = stopwatch_reached(&polarity->suspected, CONFIRMED_MS, now.read_ms) &&
                            goes_further(polarity, now, sizes);

    /* After a change that was too small to tell, the present course is the better one. */
    if (is_on_known_course(polarity) && !polarity->suspected.running &&
        fabs(polarity->before.latest.current_a) > sizes.tolerated_a)
        polarity->before.is_known = false;
}

static void keep_sample(const struct archive *archive, struct polarity_sample *sample)
{
    KEEP(archive, FOR_RUN, sample, cell_v);
    KEEP(archive, FOR_RUN, sample, current_a);
    KEEP(archive, FOR_RUN, sample, read_ms);
}

static void keep_course(const struct archive *archive, struct cell_course *course)
{
    KEEP(archive, FOR_RUN, course, is_known);
    keep_sample(GROUP(archive, "older"), &course->older);
    keep_sample(GROUP(archive, "latest"), &course->latest);
}

void polarity_keep(const struct archive *archive, struct polarity *polarity)
{
    /* A unit that has no shunt has nothing here. */
    if (!archive_holds(archive, polarity->steady.running))
        return;

    KEEP(archive, FOR_RUN, polarity, steady);
    KEEP(archive, FOR_RUN, polarity, steady_a);
    keep_sample(GROUP(archive, "unconfirmed"), &polarity->unconfirmed);
    keep_sample(GROUP(archive, "next_older"), &polarity->next_older);
    keep_course(GROUP(archive, "present"), &polarity->present);
    keep_course(GROUP(archive, "before"), &polarity->before);
    KEEP_WITHIN(archive, FOR_RUN, polarity, sign, -1, 1);
    KEEP(archive, FOR_RUN, polarity, suspected);
    keep_sample(GROUP(archive, "first_suspect"), &polarity->first_suspect);
    KEEP(archive, FOR_RUN, polarity, is_reversed);
}
