/*
 * Who commands a Prohelion machine: a controller on CAN, or the owner with bmsctl.
 *
 * The owner can always disconnect, and that holds until the owner says otherwise. Apart from that,
 * a controller that is being heard is in command.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/contactors/switching.h"

/* What a controller can ask for, in no protocol's terms. A new one also needs a name in controls.c.
 */
enum control_request {
    REQUEST_RUN = BIT(0),
    REQUEST_START = BIT(1),
    REQUEST_FUEL_DOOR = BIT(2),

    REQUEST_IDLE = BIT(3),
    REQUEST_CONNECT = BIT(4),
    REQUEST_ENABLE = BIT(5),
    REQUEST_CHARGE_INIT = BIT(6),
    REQUEST_CHARGE_ENABLE = BIT(7),

    REQUEST_PACK_ENABLE = BIT(8),
    REQUEST_CLEAR = BIT(9),
};

/* Numbered as on the wire; docs/prohelion.md has the exchange. */
enum controller_state {
    CONTROLLER_IDLE,
    CONTROLLER_READY,
    CONTROLLER_CLOSE,
    CONTROLLER_OPEN,
    CONTROLLER_FINISHED,
    CONTROLLER_ERROR,
    CONTROLLER_EMERGENCY,
    CONTROLLER_STATE_COUNT,
};

/* When a device on CAN was last heard. */
struct can_peer {
    int64_t heard_ms;
    bool had_extension; /* for a stall of bmsd's own, since then */
};

struct controls {
    int64_t stepped_ms;

    struct can_peer commander;
    unsigned requests;
    int64_t
        clear_ms; /* when the clear bit was last set, or bmsd started; long ago once it is low */
    bool began_by_door;
    bool is_plugged_in;

    enum goal goal;
    int64_t asked_ms;
    bool has_engaged;     /* the machine has proposed the first contactor for the goal */
    int64_t commanded_ms; /* when somebody was last in command, or bmsd started */

    struct can_peer charger;
    enum controller_state controller;
};

void controls_init(struct controls *controls, int64_t now_ms);

/* Takes a controller's frame. Returns true if it newly asks to clear the latches. */
bool controls_hear(struct controls *controls, unsigned requests, int64_t now_ms) MUST_CHECK;

void controls_hear_controller(struct controls *controls, enum controller_state state,
                              int64_t now_ms);

/* Takes the owner's command. Returns why not, or NULL. */
const char *controls_set_goal(struct controls *controls, const struct settings *settings,
                              enum goal goal, int64_t now_ms);

/* Before each step of the machine. */
void controls_step(struct controls *controls, const struct settings *settings,
                   const struct machine *machine, bool is_plugged_in, int64_t now_ms);

bool controls_are_heard(const struct controls *controls, const struct settings *settings,
                        int64_t now_ms);

/* Whether a controller asks to drive, and is refused because the charging cable is plugged in. */
bool controls_hold_vehicle(const struct controls *controls, const struct settings *settings,
                           int64_t now_ms);

/* For struct switching_inputs. */
unsigned controls_commands(const struct controls *controls, const struct settings *settings,
                           int64_t now_ms);
unsigned controls_charge_controller(const struct controls *controls,
                                    const struct settings *settings, int64_t now_ms);

const char *goal_name(enum goal goal);

/* Before the first step: a `bmsctl disconnect` from before the restart still holds. */
void controls_restore(struct controls *controls, const struct settings *settings,
                      bool is_held_open);

void controls_deadlines(const struct controls *controls, const struct settings *settings,
                        struct wake *wake);

void controls_keep(const struct archive *archive, struct controls *controls);
