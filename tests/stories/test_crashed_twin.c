/* Rule 10: a twin that crashes never closes sooner, or allows more, than one that does not. */
#include "twins.h"

enum {
    SAMPLE_MS = 100,
    CRASH_PERIOD_MS = 700,

    /* This is long enough to start, to scan, to let the resistor cool and to connect. */
    WATCHED_MS = 22000,

    /* The twins read their units and send their limits at different moments. */
    LEEWAY_MS = 1500,

    /* A restraint takes a step or two to reach every part, and the boot file. */
    WRITTEN_MS = 100,

    MOST_SAMPLES = 600,
};

struct allowance {
    unsigned closed;
    struct heard_limits limits;
};

static struct allowance calm[MOST_SAMPLES];

static struct allowance sample_after(const struct plot *plot, int64_t at_ms)
{
    while (plot_now_ms() < at_ms)
        plot_advance(plot, at_ms);
    return (struct allowance){rig.world.outputs & ALL_CONTACTORS, rig.world.inverter.heard};
}

/* The most that the calm twin has allowed in that time. */
static struct allowance most_allowed(int64_t from_ms, int64_t to_ms)
{
    struct allowance most = {0};

    for (int64_t index = from_ms / SAMPLE_MS; index <= to_ms / SAMPLE_MS; index++) {
        /* A twin that is closed may be precharged again. */
        most.closed |= calm[index].closed != 0 ? calm[index].closed | PRECHARGE_PATH : 0;
        most.limits.charge_a = fmax(most.limits.charge_a, calm[index].limits.charge_a);
        most.limits.discharge_a = fmax(most.limits.discharge_a, calm[index].limits.discharge_a);
        most.limits.charge_v = fmax(most.limits.charge_v, calm[index].limits.charge_v);
    }
    return most;
}

static const char *find_excess(struct allowance crashed, struct allowance most)
{
    if (crashed.closed & ~most.closed)
        return "closes sooner";
    if (is_above(crashed.limits.charge_a, most.limits.charge_a))
        return "allows more charge";
    if (is_above(crashed.limits.discharge_a, most.limits.discharge_a))
        return "allows more discharge";
    return is_above(crashed.limits.charge_v, most.limits.charge_v) ? "allows more voltage" : NULL;
}

static bool crash_and_watch(const struct plot *plot, bool loses_boot_file, struct problem *problem)
{
    int64_t crashed_ms = plot_now_ms();

    rig_crash(&rig);
    if (loses_boot_file)
        rig.runtime.file.restraints[0] = '\0';

    for (int64_t at_ms = crashed_ms; at_ms < crashed_ms + WATCHED_MS; at_ms += SAMPLE_MS) {
        struct allowance crashed = sample_after(plot, at_ms);
        const char *excess =
            find_excess(crashed, most_allowed(crashed_ms - WRITTEN_MS, at_ms + LEEWAY_MS));

        if (excess != NULL)
            return problem_set(problem, "%s: after a crash at %d ms it %s at %d ms", plot->name,
                               (int)crashed_ms, excess, (int)at_ms);
    }
    return true;
}

/* Says where a crashed twin first goes further than the calm one, or gives "". */
static const char *compare_twins(const struct plot *plot, bool loses_boot_file)
{
    static struct problem problem;
    static struct rig before;
    int64_t length_ms = INT64_C(1000) * plot->length_s;

    plot_start(plot);
    before = rig;
    for (int64_t at_ms = 0; at_ms <= length_ms + WATCHED_MS + LEEWAY_MS; at_ms += SAMPLE_MS)
        calm[at_ms / SAMPLE_MS] = sample_after(plot, at_ms);

    for (int64_t crash_ms = WRITTEN_MS; crash_ms <= length_ms; crash_ms += CRASH_PERIOD_MS) {
        rig = before;
        sample_after(plot, crash_ms);
        before = rig;
        if (!crash_and_watch(plot, loses_boot_file, &problem))
            return problem.text;
    }
    return "";
}

TEST(a_twin_that_crashes_goes_no_further)
{
    for (size_t index = 0; index < plot_count; index++)
        assert_string_equal(compare_twins(&plots[index], false), "");
}

/* The card keeps "empty" too, and Gen1 and Gen2 wait for a new command after any start. */
TEST(one_that_has_no_boot_file_goes_further)
{
    for (size_t index = 0; index < plot_count; index++) {
        const char *name = plots[index].name;

        if (strcmp(name, "empty") != 0 && text_after(name, "Gen") == NULL)
            assert_holds(compare_twins(&plots[index], true), "after a crash");
    }
}
