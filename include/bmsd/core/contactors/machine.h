/* The engine that runs a master state machine. A machine itself is nothing but two tables. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/events.h"

/* What a transition can wait for. A set of signals is a sum of these. */
enum signal {
    /* The pack and the interlock. */
    SIGNAL_ENABLED = BIT(0),         /* nobody has asked bmsd to stop */
    SIGNAL_SWITCHED_OFF = BIT(1),    /* by the remote input */
    SIGNAL_SCANNED = BIT(2),         /* every unit, and the sensor, has been read */
    SIGNAL_FAULT = BIT(3),           /* a fault that opens is active */
    SIGNAL_MAY_PRECHARGE = BIT(4),   /* the interlock would grant the next step */
    SIGNAL_PRECHARGED = BIT(5),      /* the precharge is complete */
    SIGNAL_SETTLED = BIT(6),         /* connected, with each wanted pole closed */
    SIGNAL_LACKS_DISCHARGE = BIT(7), /* that switch is wanted, and open */
    SIGNAL_POLES_OPEN = BIT(8),
    SIGNAL_ALL_OPEN = BIT(9),

    /* The 48V's events. */
    SIGNAL_PACK_ENABLE = BIT(10), /* by a command, or standalone */
    SIGNAL_OVER_VOLT = BIT(11),
    SIGNAL_UNDER_VOLT = BIT(12),
    SIGNAL_CRITICAL = BIT(13), /* any of the critical safety events */
    SIGNAL_PRECHARGE_FAIL = BIT(14),

    /* Gen1's driver controls. */
    SIGNAL_KEY_OFF = BIT(15),   /* run, start and the fuel door are all clear */
    SIGNAL_KEY_START = BIT(16), /* with run */
    SIGNAL_FUEL_DOOR = BIT(17),
    SIGNAL_KEY_KEPT = BIT(18), /* run or the door, whichever began it */

    /* Gen2's command, charge method and charge controller. */
    SIGNAL_COMMAND_IDLE = BIT(19),
    SIGNAL_COMMAND_CONNECT = BIT(20),
    SIGNAL_COMMAND_ENABLE = BIT(21),
    SIGNAL_COMMAND_CHARGE_INIT = BIT(22),
    SIGNAL_COMMAND_CHARGE_ENABLE = BIT(23),
    SIGNAL_EVSE = BIT(24),
    SIGNAL_EXTERNAL = BIT(25),
    SIGNAL_CONTROLLER_READY = BIT(26),
    SIGNAL_CONTROLLER_CLOSE = BIT(27),
    SIGNAL_CONTROLLER_FINISHED = BIT(28),
    SIGNAL_CONTROLLER_ERROR = BIT(29),
    SIGNAL_CONTROLLER_EMERGENCY = BIT(30),
};

struct machine_state {
    const char *name;
    unsigned proposes; /* contactors */
    int code;          /* its number in the maker's telemetry or manual */
    bool balances;
    bool waits_for_charger; /* as in struct interlock_inputs */
    unsigned drives;        /* other outputs */

    /* What a controller would signal in this state, to get on towards each goal. */
    unsigned to_connect;
    unsigned to_charge;
};

/* The first row that matches is taken. */
struct transition {
    unsigned from; /* BIT(state) for each state that it leaves */
    int to;
    unsigned with;    /* signals that must all be set */
    unsigned without; /* signals that must all be clear */
    int after_ms;     /* in the state */
    const char *reason;
    const char *label; /* the maker's name for it, or OWN_ROW where the maker has no such row */
};

#define OWN_ROW "bmsd"

/* Which cells a machine bleeds, in the states that balance. */
enum balancing_rule {
    BLEED_ABOVE_MEAN,
    BLEED_ABOVE_CHARGE_V,
    BLEED_ABOVE_LOWEST,
};

struct controls;

/* A machine starts in state 0. */
struct machine_table {
    const struct machine_state *states;
    size_t state_count;
    const struct transition *transitions;
    size_t transition_count;

    bool takes_commands;
    bool comes_back;  /* after a fault, on the command that it had before */
    unsigned at_rest; /* what a controller signals to keep everything open */

    /* The signals for a controller's requests. NULL where each request is one signal. */
    unsigned (*command_signals)(const struct controls *controls);

    bool offers_current_while_open; /* after a cell voltage has tripped, in the helpful direction */
    bool flashes_events;            /* on the status LED */
    enum balancing_rule balancing;
};

extern const struct machine_table rec_machine;
extern const struct machine_table prohelion_48v_machine;
extern const struct machine_table prohelion_gen1_machine;
extern const struct machine_table prohelion_gen2_machine;

extern const struct machine_table *const machine_tables[MACHINE_COUNT];

struct machine {
    enum machine_id id;
    int state;
    int64_t entered_ms;
};

void machine_init(struct machine *machine, enum machine_id id, int64_t now_ms);

/* Takes at most one transition, with an event. Returns whether it did. */
bool machine_advance(struct machine *machine, unsigned signals, int64_t now_ms,
                     struct event_list *events);

/* Goes to the named state, with an event, unless it is there. For a battery without contactors. */
void machine_enter(struct machine *machine, const char *name, const char *reason, int64_t now_ms,
                   struct event_list *events);

/* Goes there with no event. Returns false if the machine has no such state. */
bool machine_set_state(struct machine *machine, const char *name) MUST_CHECK;

const struct machine_state *machine_state(const struct machine *machine);

/* Of a single signal. */
const char *signal_name(unsigned signal);

void machine_deadlines(const struct machine *machine, struct wake *wake);

struct names machine_state_names(const struct machine *machine);
void machine_keep(const struct archive *archive, struct machine *machine);
