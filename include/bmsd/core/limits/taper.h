/*
 * The current that the battery can bear as a cell nears either end. It is worked out afresh from
 * the current that flows, so nothing winds up under a cloud, and it never looks at the SOC.
 *
 * Voltages here are for one cell and count towards the end that is meant: at the bottom they are
 * negated. Currents are in C, and positive towards that end.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/limits/ramp.h"
#include "bmsd/core/readings/pack.h"

/* The cell that is nearest to the end, and the end itself. */
struct taper_view {
    double cell_v;
    double flow_c;
    double temperature_c;

    double target_v;      /* where the cell is held */
    double bound_v;       /* what it must not pass, even while a slow inverter catches up */
    double knee_v_per_c;  /* how far it may run on in that time, at 1 C */
    double widest_lead_v; /* but no more is allowed for, or high rates could never be used */
};

/*
 * How far that cell moves with the current, over the half minute that matters to an inverter. That
 * includes diffusion, and is learned from any change, so it is not the resistance of resistance.h.
 * All zeros has learned nothing.
 */
struct cell_response {
    bool has_begun;
    bool was_beyond;
    double slow_v;
    double slow_c;
    double steady_c;
    double steady_s;
    double products;
    double squares;
};

/* Within what a battery can be set to, so that one wild reading spoils nothing that is learned. */
double taper_flow_c(double current_a, double capacity_ah);

/* The part of the response that comes at once. */
#define PROMPT_SHARE 0.6

/* `is_usable` is false where the cell's voltage moves for other reasons, as on a knee. */
void response_learn(struct cell_response *response, const struct taper_view *view, bool is_usable,
                    double elapsed_s);

/* The estimate errs on the high side, which gives the lower current. */
double response_v_per_c(const struct cell_response *response, const struct taper_view *view);

/* Where the cell would settle within that half minute, with no current. */
double taper_idle_v(const struct taper_view *view, const struct cell_response *response);

/* Negative if even no current would leave the cell beyond its end. */
double taper_allowed_c(const struct taper_view *view, const struct cell_response *response);

/* Whether the limit must fall now, even if it has only just begun to rise. */
bool taper_is_urgent(const struct taper_view *view, double allowed_c, double current_c);

/* The battery's maximum: as configured, or as its modules say themselves. */
double taper_max_a(const struct settings *settings, const struct pack_summary *pack,
                   enum direction direction);

/* For the ramp of a current limit. `envelope_a` is what all other limits allow; 0 for none. */
struct ramp_goal taper_goal(const struct ramp *ramp, double wanted_a, double envelope_a,
                            double max_a);

/* How long more has flowed than `limit_a`, the limit when that began. All zeros is not at all. */
struct overrun {
    struct stopwatch lasting;
    double limit_a;
};

/* An inverter that only lags behind a falling limit ends each overrun within its lag. */
void overrun_follow(struct overrun *overrun, double flow_a, double limit_a, double capacity_ah,
                    int64_t now_ms);

/* Less than this, in C, may be the shunt's error. */
#define NO_FLOW_C 0.003

/* Whether the chemistry's voltage stays flat until it turns sharply at each end. */
bool taper_has_sharp_knees(const struct settings *settings);

/* The longest that an inverter takes to follow a limit, with the time that bmsd takes to see. */
#define SLOWEST_INVERTER_S 50.0

/* A slope in volts for each percent of charge, as `knee_v_per_c`. */
#define KNEE_V_PER_C(v_per_percent) ((v_per_percent)*100 * SLOWEST_INVERTER_S / 3600)

void response_keep(const struct archive *archive, struct cell_response *response);
void overrun_keep(const struct archive *archive, struct overrun *overrun);
