/*
 * The controller's decisions: readings and time in, outputs, limits and events out.
 *
 * Call core_record() for each reply and core_step() after it. Also step after a command, a sample
 * of the sensor or a change in `struct core_inputs`, and at core_wake_ms() at the latest. After a
 * step, apply `outputs`, publish `limits`, and take the events out of `events`.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/contactors/controls.h"
#include "bmsd/core/contactors/forcing.h"
#include "bmsd/core/contactors/precharge.h"
#include "bmsd/core/contactors/reclosing.h"
#include "bmsd/core/faults/strings.h"
#include "bmsd/core/limits/charge_brake.h"
#include "bmsd/core/limits/limits.h"
#include "bmsd/core/outputs/balancing.h"
#include "bmsd/core/outputs/panel.h"
#include "bmsd/core/outputs/tasks.h"
#include "bmsd/core/prohelion.h"
#include "bmsd/core/soc/prohelion_account.h"

/* The world outside the pack, as of this step. */
struct core_inputs {
    struct roll_call roll_call;
    unsigned strings_closed; /* BIT(address) for each unit that has confirmed closing its own */

    bool outputs_ready; /* they can be driven and will drop if bmsd dies; the inputs can be read */
    unsigned active_inputs; /* counts only while that is so */

    bool zero_limits_sent; /* the inverter was last told 0 A both ways, or there is none */
    bool is_plugged_in;    /* a charging station's control pilot is seen */
    bool saving_fails;
    bool stop_requested;
};

/* What a master remembers besides, for those who ask it. */
struct housekeeping {
    int64_t restarts;
    double clock_offset_s;
    bool clears_log; /* at the next start */
    bool soc_is_set; /* by a full or an empty battery, or by a person */
};

/* What outlives a restart. */
struct core_memory {
    struct charge_count count;
    struct model_memory model;
    struct cell_history cells;
    struct housekeeping housekeeping;
    int failed_precharges;
    bool is_empty;
    bool is_held_open; /* by `bmsctl disconnect` */
    bool latched[FAULT_COUNT];
    struct evidence evidence[FAULT_COUNT];
};

/* How much of the stored state could be read. */
enum memory_health {
    MEMORY_NONE,    /* a first start */
    MEMORY_WHOLE,   /* every copy is good */
    MEMORY_DAMAGED, /* one is */
    MEMORY_LOST,    /* there is stored state, but no copy can be read */
};

struct core {
    struct settings settings;
    unsigned settings_revision; /* from 1, counting the changes */
    struct core_inputs inputs;
    int64_t now_ms;

    /* What is known. */
    struct pack pack;
    struct cell_watch watch;
    struct faults faults;
    struct strings strings;
    struct housekeeping housekeeping;
    bool state_damaged;
    bool latches_lost;

    /* The contactors. */
    struct sensor sensor;
    struct precharge_watch precharge;
    struct controls controls;
    struct forcing forcing;
    struct reclosing reclosing;
    struct machine machine;
    struct interlock interlock;

    /* The inverter. */
    struct charging charging;
    struct discharging discharging;
    struct charge_brake brake;
    struct limits limits;
    int64_t offered_ms; /* when a current limit was last above zero */

    /* All else. */
    struct balancing balancing;
    struct gen1_account account;
    struct task tasks[TASK_COUNT];
    struct panel panel;
    struct stopwatch units_enabled;

    unsigned outputs; /* the set that is on, contactors included */
    struct event_list events;
    bool has_changed; /* the last step has decided something that the next must follow up */

    struct soc_counter soc; /* last, since it clears only as much of itself as it needs */
};

void core_init(struct core *core, const struct settings *settings, int64_t now_ms);

/* Takes in a reply. Returns true if it is newly critical: ask the same question again at once. */
bool core_record(struct core *core, const struct reading *reading, int64_t now_ms) MUST_CHECK;

void core_step(struct core *core, const struct core_inputs *inputs, int64_t now_ms);

/*
 * When core_step() must be called again if nothing comes in before. It is after `now_ms`, by at
 * most LONGEST_SLEEP_MS. Its cost grows with the units, and not with the cells.
 */
int64_t core_wake_ms(const struct core *core);

/* Empties `events`, once they have been read. */
void core_clear_events(struct core *core);

/* Commands. Step afterwards. */

/* Keeps the buzzer off until another error is shown. */
void core_silence(struct core *core);

/*
 * A person has seen the faults: silences the buzzer, wakes, releases what latches it can, and
 * forgets the trips.
 */
void core_acknowledge(struct core *core);

/* New settings, which have been checked, and differ in none that needs a restart. */
void core_retune(struct core *core, const struct settings *settings);

/* Returns why not, or NULL. */
const char *core_force_connect(struct core *core);

/* core_switching.c: commands for the contactors, and the part of a step that decides them. */

/* A controller's frame, as a set of `enum control_request`. Step afterwards. */
void core_hear(struct core *core, unsigned requests, int64_t now_ms);

/* The owner's command. Returns why not, or NULL. Step afterwards. */
const char *core_set_goal(struct core *core, enum goal goal);

/* Whether a step should follow each of the sensor's samples. */
bool core_is_closing(const struct core *core);

/* When the back-off allows an automatic retry. FAR_AHEAD_MS where none is wanted. */
int64_t core_retries_from_ms(const struct core *core);

void core_watch_precharge(struct core *core);
void core_decide_contactors(struct core *core);

/* core_memory.c */

/*
 * Before the first step. `memory` is read only for MEMORY_WHOLE and MEMORY_DAMAGED. Its
 * `clears_log` is not taken over: the caller has emptied the log by now.
 */
void core_restore(struct core *core, const struct core_memory *memory, enum memory_health health);

/* A stored setting no longer fits, which raises `state_damaged`. Before or after core_restore(). */
void core_note_lost_setting(struct core *core);

struct core_memory core_remember(const struct core *core);

/* Whether the memory would hold the battery back just as the core does now. Cheap. */
bool core_has_latches_of(const struct core *core, const struct core_memory *memory);

/* core_views.c: what follows from the last step. */

struct feedback core_feedback(const struct core *core);
struct situation core_situation(const struct core *core);
struct limit_inputs core_limit_inputs(const struct core *core);

/* Whether the units have power and have had their time to start. Nothing is asked of them before.
 */
bool core_units_are_up(const struct core *core);

/* BIT(address) for each string whose own contactor is to be closed. */
unsigned core_strings_commanded(const struct core *core);

/* The contactors that an active fault names. */
unsigned core_failed_contactors(const struct core *core);

/* Whether the SOC rests on more than `soc.initial_percent`. */
bool core_soc_is_valid(const struct core *core);

/* A fault that would open the contactors within seconds under other settings; or FAULT_COUNT. */
enum fault_id core_would_trip(const struct core *core, const struct settings *settings,
                              struct evidence *evidence);

/* core_keep.c. The first is the part of the second that holds whatever battery is configured. */
void core_keep_interlock(const struct archive *whole, struct core *core);
void core_keep(const struct archive *whole, struct core *core);
