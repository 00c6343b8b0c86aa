#include "bmsd/core/counters.h"

#include <math.h>
#include <string.h>

static double get_soc(const struct core *core)
{
    return soc_percent(&core->soc);
}

static void set_soc(struct core *core, double percent)
{
    soc_set(&core->soc, percent);
    core->housekeeping.soc_is_set = true;
}

static double get_cycles(const struct core *core)
{
    return floor(core->soc.count.cycles);
}

static void set_cycles(struct core *core, double cycles)
{
    soc_set_cycles(&core->soc, cycles);
}

static double get_charged(const struct core *core)
{
    return core->soc.count.charged_wh;
}

static void set_charged(struct core *core, double energy_wh)
{
    soc_set_energy(&core->soc, energy_wh, core->soc.count.discharged_wh);
}

static double get_discharged(const struct core *core)
{
    return core->soc.count.discharged_wh;
}

static void set_discharged(struct core *core, double energy_wh)
{
    soc_set_energy(&core->soc, core->soc.count.charged_wh, energy_wh);
}

static double get_restarts(const struct core *core)
{
    return (double)core->housekeeping.restarts;
}

static double get_clears_log(const struct core *core)
{
    return core->housekeeping.clears_log ? 1 : 0;
}

static void set_clears_log(struct core *core, double clears)
{
    core->housekeeping.clears_log = clears != 0;
}

static double get_clock_offset(const struct core *core)
{
    return core->housekeeping.clock_offset_s;
}

static void set_clock_offset(struct core *core, double offset_s)
{
    core->housekeeping.clock_offset_s = offset_s;
}

static double get_nothing(const struct core *core)
{
    return 0;
}

static void accept_cells(struct core *core, double accepts)
{
    if (accepts > 0)
        cell_watch_accept(&core->watch);
}

/* clang-format off */
const struct counter counters[] = {
    {"counters.soc_percent", "The state of charge", "%", "SOCS",
     1, 100, false, get_soc, set_soc},

    {"counters.cycles", "Full cycles, from which the health follows until it is measured", "", "CYCL",
     0, 8000, true, get_cycles, set_cycles},

    {"counters.charged_wh", "Energy charged", "Wh", "WHIN",
     0, 1e12, false, get_charged, set_charged},

    {"counters.discharged_wh", "Energy discharged", "Wh", "WHOU",
     0, 1e12, false, get_discharged, set_discharged},

    {"counters.restarts", "Starts of bmsd after the first; a reload is none", "", "RSTN",
     0, 0, true, get_restarts, NULL},

    {"counters.clear_events", "1 has the next start empty the event log", "", "FUSE",
     0, 1, true, get_clears_log, set_clears_log},

    {"counters.clock_offset_s", "The service port's clock less the system's", "s", NULL,
     -1e10, 1e10, true, get_clock_offset, set_clock_offset},

    {"counters.accept_cells", "1 takes the cells as they are now for healthy", "", NULL,
     0, 1, true, get_nothing, accept_cells},
};
/* clang-format on */

const size_t counter_count = LENGTH_OF(counters);

const struct counter *counter_find(const char *key)
{
    for (size_t row = 0; row < counter_count; row++) {
        if (strcmp(counters[row].key, key) == 0)
            return &counters[row];
    }
    return NULL;
}

bool counter_parse(const struct counter *counter, const char *text, double *value,
                   struct problem *problem)
{
    if (counter->set == NULL)
        return problem_set(problem, "%s can only be read", counter->key);

    if (!text_to_number(text, value) || *value < counter->minimum || *value > counter->maximum ||
        (counter->is_whole && *value != floor(*value)))
        return problem_set(problem, "%s cannot be \"%.40s\"; use a %snumber from %.10g to %.10g",
                           counter->key, text, counter->is_whole ? "whole " : "", counter->minimum,
                           counter->maximum);
    return true;
}
