/* The REC master: connects whenever it can, with nobody to command it. */
#include "bmsd/core/contactors/machine.h"

enum {
    SCANNING,
    STANDBY,
    PRECHARGING,
    CONNECTING,
    CONNECTED,
    DISCONNECTING,
    FAULT,
    OFF,
};

#define CLOSED_STATES (BIT(PRECHARGING) | BIT(CONNECTING) | BIT(CONNECTED))

/* clang-format off */

/* The codes are those of the nearest state of Prohelion's Gen1, for its telemetry. */
static const struct machine_state states[] = {
    [SCANNING]      = {"scanning",      0,              .code = 0, .balances = true},
    [STANDBY]       = {"standby",       0,              .code = 1, .balances = true},
    [PRECHARGING]   = {"precharging",   PRECHARGE_PATH, .code = 3, .balances = true},
    [CONNECTING]    = {"connecting",    BOTH_PATHS,     .code = 3, .balances = true},
    [CONNECTED]     = {"connected",     MAIN_PATH,      .code = 4, .balances = true},
    [DISCONNECTING] = {"disconnecting", 0,              .code = 1, .balances = true},
    [FAULT]         = {"fault",         0,              .code = 0, .balances = true},
    [OFF]           = {"off",           0,              .code = 1, .balances = true},
};

static const struct transition transitions[] = {
    /* Away from the load. These come first, so that they win. */

    {~BIT(FAULT), FAULT, .with = SIGNAL_FAULT | SIGNAL_ALL_OPEN,
     .reason = "the contactors are open until the fault clears"},

    {CLOSED_STATES | BIT(DISCONNECTING), STANDBY, .with = SIGNAL_ALL_OPEN,
     .reason = "the contactors are open"},

    {CLOSED_STATES, DISCONNECTING, .with = SIGNAL_FAULT,
     .reason = "a fault is active; waiting for the current to fall"},

    {CLOSED_STATES, DISCONNECTING, .without = SIGNAL_ENABLED,
     .reason = "bmsd is stopping; waiting for the current to fall"},

    {CLOSED_STATES, DISCONNECTING, .with = SIGNAL_SWITCHED_OFF,
     .reason = "the remote switch is off; waiting for the current to fall"},

    {BIT(SCANNING) | BIT(STANDBY), OFF, .with = SIGNAL_SWITCHED_OFF,
     .reason = "the remote switch is off"},

    /* Towards it. */

    {BIT(OFF), SCANNING, .without = SIGNAL_SWITCHED_OFF | SIGNAL_SCANNED,
     .reason = "the remote switch is on"},

    {BIT(OFF), STANDBY, .without = SIGNAL_SWITCHED_OFF,
     .reason = "the remote switch is on"},

    {BIT(FAULT), SCANNING, .without = SIGNAL_FAULT | SIGNAL_SCANNED,
     .reason = "no fault holds the contactors open"},

    {BIT(FAULT), STANDBY, .without = SIGNAL_FAULT,
     .reason = "no fault holds the contactors open"},

    {BIT(SCANNING), STANDBY, .with = SIGNAL_SCANNED,
     .reason = "every unit has been found and read"},

    {BIT(STANDBY), PRECHARGING, .with = SIGNAL_ENABLED | SIGNAL_MAY_PRECHARGE,
     .reason = "the battery is fit to connect"},

    {BIT(PRECHARGING), CONNECTING, .with = SIGNAL_PRECHARGED,
     .reason = "the precharge is complete"},

    {BIT(CONNECTING), CONNECTED, .with = SIGNAL_SETTLED,
     .reason = "the positive contactor is closed"},
};

/* clang-format on */

const struct machine_table rec_machine = {
    .states = states,
    .state_count = LENGTH_OF(states),
    .transitions = transitions,
    .transition_count = LENGTH_OF(transitions),
    .offers_current_while_open = true,
    .balancing = BLEED_ABOVE_MEAN,
};
