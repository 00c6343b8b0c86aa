/*
 * The fault campaign. A run's number alone decides its battery and its troubles (plan.c). The real
 * controller lives through them (trial.c), while a judge that has the plant's true state, and of
 * the controller only its commands, checks each moment (judge.c).
 */
#pragma once

#include "bmsd/sim/rig.h"

/* The battery of every run. The judge goes by these, and bmsd by the settings made from them. */
#define CAPACITY_AH 100.0
#define CELL_MAX_V 3.75
#define CELL_MIN_V 2.80
#define CELL_MAX_C 55.0
#define MAX_CHARGE_A 60.0
#define MAX_DISCHARGE_A 150.0

#define CRITICAL_MAX_V (CELL_MAX_V + 0.15)
#define CRITICAL_MIN_V (CELL_MIN_V * 0.85)
#define CRITICAL_A 1000.0

/* plan.c and troubles.c */

enum {
    MAX_CUES = 48,
    CUE_SIZE = 48,
};

/* A line of a scenario, or one of trial.c's own. */
struct cue {
    int64_t at_ms; /* since the start */
    char line[CUE_SIZE];
};

struct plan {
    uint32_t number;
    uint32_t random;

    enum machine_id machine;
    char changes[2 * MESSAGE_SIZE]; /* for make_settings() */
    int units;
    int cells; /* of each */
    unsigned contactors;
    bool uses_port;
    int latency_ms;

    int64_t clock_ms; /* at the start */
    int64_t length_ms;
    bool has_trouble;
    struct cue cues[MAX_CUES]; /* in order of time */
    int cue_count;
};

void plan_draw(struct plan *plan, uint32_t number);

int plan_pick(struct plan *plan, int lowest, int highest);
bool plan_chance(struct plan *plan, double share);
void plan_cue(struct plan *plan, int64_t at_ms, const char *format, ...) PRINTF_LIKE(3);

void plan_add_trouble(struct plan *plan);
void plan_add_restart(struct plan *plan);

/* hazards.c */

struct range {
    double lowest;
    double highest;
};

/* The plant at one moment. */
struct truth {
    const struct rig *rig;
    bool is_one_way;

    struct range cells_v;
    struct range socs;
    struct range readable_v; /* of the cells that a working unit and wire can report */
    double string_a;         /* the largest, either way */

    bool has_silent_unit;
    bool has_frozen_unit;
    bool has_dead_wire;
    bool has_dead_sensor;
    bool has_dead_shunt;
    bool has_frozen_step; /* a frozen unit's current is 0.1 C from what it was */
    unsigned welded;
    unsigned stuck;
    unsigned coils;

    /* Each unit's current around its last measurement. */
    struct range measured_a[MAX_UNITS];
    int64_t measured_ms[MAX_UNITS];
};

void truth_update(struct truth *truth);

enum presence {
    ABSENT,
    POSSIBLE, /* bmsd may open for it: it is within a reading's error, or hidden by another fault */
    CERTAIN,  /* bmsd must */
};

enum aftermath {
    PASSES,  /* bmsd must then connect again by itself */
    LINGERS, /* a hysteresis, a hold-off or a latch may outlast the run */
    LATCHES,
};

struct hazard {
    const char *name;
    enum presence (*find)(const struct truth *truth);
    int delay_ms;
    int period_ms; /* of the query that shows it; 0 where no unit is asked */
    int early_ms;  /* how long before it began its delay can have started */
    bool is_timed; /* by the lack of replies, so that lost ones are no excuse */
    bool is_critical;
    unsigned opens;
    unsigned opens_one_way; /* in place of that, unless it is 0 */
    enum aftermath aftermath;
};

enum {
    HAZARD_COUNT = 19
};

extern const struct hazard hazards[HAZARD_COUNT];

/* judge.c */

enum rule {
    RULE_KEPT,
    RULE_LATE,
    RULE_HARMED,
    RULE_NO_CAUSE,
    RULE_NOT_CONNECTED,
    RULE_LATCH_LOST,
    RULE_NO_PRECHARGE,
    RULE_COUNT,
};

extern const char *const rule_names[RULE_COUNT];

struct episode {
    bool is_certain;
    int64_t certain_ms;
    int64_t seen_by_ms; /* one measurement and one scan later */

    int64_t possible_ms;
    int64_t believed_until_ms; /* one measurement and one scan after its end */
};

/* How the openings for one hazard went. */
struct reactions {
    int count;
    int64_t slowest_ms;
    int64_t least_spare_ms;
};

struct judge {
    const struct plan *plan;
    struct truth truth;
    struct episode episodes[HAZARD_COUNT];
    struct reactions *reactions; /* one for each hazard */

    int64_t wasted_ms;
    int64_t bus_free_ms;
    unsigned held; /* the poles that were commanded closed, with no opening begun */
    int64_t waits_since_ms;
    bool may_stay_open;
    const struct hazard *latch;
    bool had_bad_contactor;
    bool had_no_pole;

    enum rule broken;
    char finding[MESSAGE_SIZE];
};

void judge_init(struct judge *judge, const struct plan *plan, const struct rig *rig,
                struct reactions *reactions);

/* Call it at every moment, and stop once `broken` is set. */
void judge_look(struct judge *judge);

/* Whether a healthy battery has yet to connect. */
bool judge_is_waiting(const struct judge *judge);

/* sabotage.c */

/* A flaw that is put into the controller at every moment, to show that the judge finds it. */
struct sabotage {
    const char *name;
    void (*commit)(struct rig *rig);
};

/* NULL for an unknown name. */
const struct sabotage *sabotage_find(const char *name);

/* trial.c */

struct trial {
    struct plan plan;
    struct rig rig;
    struct judge judge;
    bool driver_is_away;
    const char *command; /* the scenario line by which the driver last spoke */
    int restarts;
};

/* `sabotage` and `trace` may be NULL. The verdict is in `trial->judge`. */
void trial_run(struct trial *trial, uint32_t number, const struct sabotage *sabotage, FILE *trace,
               struct reactions *reactions);
