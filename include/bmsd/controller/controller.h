/*
 * The whole of bmsd but its I/O. The daemon and the simulator are its two hosts.
 *
 * A host gives it each input with controller_take(). After each input or command it carries out
 * effects until controller_next() has no more. Then it may sleep until controller_wake_ms().
 */
#pragma once

#include "bmsd/controller/boot_saver.h"
#include "bmsd/controller/can_link.h"
#include "bmsd/controller/equipment_link.h"
#include "bmsd/controller/output_link.h"
#include "bmsd/controller/prohelion_link.h"
#include "bmsd/controller/reload.h"
#include "bmsd/controller/saver.h"
#include "bmsd/controller/sensor_link.h"
#include "bmsd/controller/service_port.h"
#include "bmsd/controller/tuning.h"
#include "bmsd/controller/unit_link.h"

/* What the controller must know of its host. */
struct host_traits {
    int64_t (*local_s)(int64_t wall_ms); /* seconds since 1970, in the owner's time zone */
    int64_t watchdog_period_ms;          /* the longest that it may go without a step */
    char boot_id[BOOT_ID_SIZE];          /* with none, no boot file is believed */
};

struct stop {
    bool is_requested;
    struct stopwatch finishing; /* since all has been open */
    bool is_finished;
    bool is_exit_due;
};

struct controller {
    struct host_traits host;
    int64_t now_ms; /* of the last input */

    struct tuning tuning;
    struct settings at_start; /* for the devices, whose workers must not see it change */
    bool has_lost_setting;

    bool is_step_due;
    bool is_watchdog_due;
    int64_t core_wake_ms;

    struct device_state devices[DEVICE_COUNT];
    struct can_link buses[CAN_USER_COUNT]; /* by first user */
    struct unit_link units;
    struct output_link outputs;
    struct equipment_link equipment;
    struct prohelion_link prohelion;
    struct sensor_link sensor;
    struct service_port service_port;

    struct saver saver;
    struct event_saver event_saver;
    struct boot_saver boot_saver;
    struct reload reload;
    struct stop stop;

    struct event_log events;
    struct core core;
};

/*
 * `controller` must be all zeros. The host then loads the stored events into `events`, and calls
 * controller_start(); or it calls snapshot_resume().
 */
void controller_init(struct controller *controller, const struct settings *file,
                     struct host_traits host, struct instant now);

/* For a host that has taken long over that. */
void controller_set_time(struct controller *controller, struct instant now);

/* Starts with everything open. */
bool controller_start(struct controller *controller, const struct stored_state *stored,
                      struct problem *problem) MUST_CHECK;

/* For snapshot_resume(), between the run-time settings and the rest of the snapshot. */
bool controller_resume(struct controller *controller, struct problem *problem) MUST_CHECK;

void controller_take(struct controller *controller, const struct controller_input *input,
                     struct instant now);

/* Acts at the time of the last input. Returns false, with the reason, if it refuses. */
bool controller_command(struct controller *controller, const struct controller_command *command,
                        struct problem *problem) MUST_CHECK;

/* A stop or a reload whose sender gets no answer. A refusal goes to the event log. */
void controller_signal(struct controller *controller, enum command_kind kind);

/* Gives the most urgent effect, or returns false if none is due. */
bool controller_next(struct controller *controller, struct effect *effect) MUST_CHECK;

/* When it needs GOT_TIME, if no other input comes first. */
int64_t controller_wake_ms(const struct controller *controller);

/*
 * Every field and its lifetime. When loading, the first comes before controller_resume() and the
 * second after it.
 */
void controller_keep_history(const struct archive *archive, struct controller *controller);
void controller_keep_parts(const struct archive *archive, struct controller *controller);

/* Those of the parts that have anything FOR_BOOT. */
void controller_keep_restraints(const struct archive *archive, struct controller *controller);

/* step.c, for the controller's own parts. */

/* One protection step. Its effects are then due. */
void controller_step(struct controller *controller);

/* Whether the last step is too old to make a frame or an answer from. */
bool controller_step_is_old(const struct controller *controller);

/* When the next step is due, if nothing brings it forward. */
int64_t controller_step_deadline_ms(const struct controller *controller);

/* Whether nothing waits to be written. From now on, nothing waits for its time. */
bool controller_hurry_saves(struct controller *controller);
