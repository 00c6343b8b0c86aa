/* Prohelion's D1000 Gen2: a vehicle's controller steps it towards the load or the charge port. */
#include "bmsd/core/contactors/interlock.h"
#include "bmsd/core/contactors/machine.h"

/* In the order of their bits in the telemetry. */
enum {
    INITIALISE,
    CALIBRATE,
    IDLE,
    CONNECT,
    PRECHARGE,
    ENABLED,
    CHARGE_INIT,
    CHARGE_CONNECT,
    CHARGE_ENABLED,
    CHARGE_STOPPING,
    DISCONNECT,
    SAFE,
};

enum {
    /* bmsd has nothing to calibrate. This lets a controller see the state. */
    CALIBRATING_MS = 500,
    CHARGER_WAIT_MS = 50000,
};

#define PORT_STATES (BIT(CHARGE_CONNECT) | BIT(CHARGE_ENABLED) | BIT(CHARGE_STOPPING))
#define CLOSED_STATES (BIT(PRECHARGE) | BIT(ENABLED) | PORT_STATES)
#define WATCHED_STATES (BIT(IDLE) | BIT(CONNECT) | BIT(CHARGE_INIT) | CLOSED_STATES)

#define CHARGE_COMMANDS (SIGNAL_COMMAND_CHARGE_INIT | SIGNAL_COMMAND_CHARGE_ENABLE)
#define MAY_CHARGE (SIGNAL_COMMAND_CHARGE_ENABLE | SIGNAL_MAY_PRECHARGE | SIGNAL_ALL_OPEN)

#define PORT_RETURN BIT(CONTACTOR_CHARGE_NEGATIVE)
#define TO_LOAD .to_connect = SIGNAL_COMMAND_ENABLE
#define TO_PORT .to_charge = SIGNAL_COMMAND_CHARGE_ENABLE

/* clang-format off */

#define STATE(id, name, ...) [id] = {(name), __VA_ARGS__, .code = BIT(id)}

static const struct machine_state states[] = {
    STATE(INITIALISE,      "initialise",      0),
    STATE(CALIBRATE,       "calibrate",       0),
    STATE(IDLE,            "idle",            0, .to_connect = SIGNAL_COMMAND_CONNECT,
                                                 .to_charge = SIGNAL_COMMAND_CHARGE_INIT),
    STATE(CONNECT,         "connect",         BIT(CONTACTOR_NEGATIVE), TO_LOAD),
    STATE(PRECHARGE,       "precharge",       PRECHARGE_PATH, TO_LOAD),
    STATE(ENABLED,         "enabled",         MAIN_PATH, TO_LOAD, .balances = true),
    STATE(CHARGE_INIT,     "charge_init",     0, TO_PORT),
    STATE(CHARGE_CONNECT,  "charge_connect",  PORT_RETURN, TO_PORT),
    STATE(CHARGE_ENABLED,  "charge_enabled",  PORT_PATH, TO_PORT),

    /* In these two the interlock keeps a closed pole until the current has fallen. */
    STATE(CHARGE_STOPPING, "charge_stopping", PORT_RETURN, .waits_for_charger = true),
    STATE(DISCONNECT,      "disconnect",      0),

    STATE(SAFE,            "safe",            0, .to_connect = SIGNAL_COMMAND_IDLE,
                                                 .to_charge = SIGNAL_COMMAND_IDLE),
};

static const struct transition transitions[] = {
    /* To safety. These come first, so that they win. */

    {WATCHED_STATES, DISCONNECT, .with = SIGNAL_FAULT,
     .reason = "a fault is active"},

    {PORT_STATES, DISCONNECT, .with = SIGNAL_CONTROLLER_EMERGENCY,
     .reason = "the charge controller signals an emergency stop"},

    {BIT(CHARGE_STOPPING), DISCONNECT, .after_ms = CHARGER_STOP_MS,
     .reason = "the charge has not ended in time"},

    {BIT(CHARGE_STOPPING), IDLE, .with = SIGNAL_EXTERNAL | SIGNAL_POLES_OPEN,
     .reason = "the charge current has fallen"},

    {BIT(CHARGE_STOPPING), IDLE, .with = SIGNAL_CONTROLLER_FINISHED | SIGNAL_POLES_OPEN,
     .reason = "the charge controller has found no weld, and has finished"},

    {CLOSED_STATES, DISCONNECT, .with = SIGNAL_ALL_OPEN,
     .label = OWN_ROW, .reason = "the interlock has opened the contactors"},

    {BIT(DISCONNECT), SAFE, .with = SIGNAL_ALL_OPEN,
     .reason = "the contactors are open"},

    /* Starting. */

    {BIT(INITIALISE), CALIBRATE, .with = SIGNAL_SCANNED,
     .reason = "every unit has been found and read"},

    {BIT(CALIBRATE), SAFE, .after_ms = CALIBRATING_MS,
     .reason = "waiting for the idle command"},

    {BIT(SAFE), IDLE, .with = SIGNAL_COMMAND_IDLE, .without = SIGNAL_FAULT,
     .reason = "the command is idle, and no fault is active"},

    /* The load. */

    {BIT(IDLE), CONNECT, .with = SIGNAL_COMMAND_CONNECT,
     .reason = "the command is connect"},

    {BIT(CONNECT), IDLE, .without = SIGNAL_COMMAND_CONNECT | SIGNAL_COMMAND_ENABLE,
     .reason = "the command is neither connect nor enable"},

    {BIT(CONNECT), PRECHARGE, .with = SIGNAL_COMMAND_ENABLE | SIGNAL_MAY_PRECHARGE,
     .without = SIGNAL_ALL_OPEN,
     .reason = "the command is enable, and the negative contactor is closed"},

    {BIT(PRECHARGE) | BIT(ENABLED), IDLE, .without = SIGNAL_COMMAND_ENABLE,
     .reason = "the command is no longer enable"},

    {BIT(PRECHARGE), ENABLED, .with = SIGNAL_PRECHARGED,
     .reason = "the precharge is complete"},

    /* The charge port. */

    {BIT(IDLE), CHARGE_INIT, .with = SIGNAL_COMMAND_CHARGE_INIT | SIGNAL_EXTERNAL,
     .reason = "the command is to begin a charge"},

    {BIT(IDLE), CHARGE_INIT, .with = SIGNAL_COMMAND_CHARGE_INIT | SIGNAL_EVSE,
     .without = SIGNAL_CONTROLLER_ERROR,
     .reason = "the command is to begin a charge"},

    {BIT(CHARGE_INIT) | BIT(CHARGE_CONNECT), IDLE, .without = CHARGE_COMMANDS,
     .reason = "the command is no longer to charge"},

    {BIT(CHARGE_INIT), IDLE, .with = SIGNAL_CONTROLLER_ERROR,
     .reason = "the charge controller reports an error"},

    {BIT(CHARGE_INIT) | BIT(CHARGE_CONNECT), IDLE, .after_ms = CHARGER_WAIT_MS,
     .reason = "the charger has not become ready in time"},

    {BIT(CHARGE_INIT), CHARGE_CONNECT, .with = MAY_CHARGE | SIGNAL_EXTERNAL,
     .reason = "the command is to charge"},

    {BIT(CHARGE_INIT), CHARGE_CONNECT, .with = MAY_CHARGE | SIGNAL_CONTROLLER_READY,
     .reason = "the charge controller is ready to precharge"},

    {BIT(CHARGE_CONNECT), IDLE, .with = SIGNAL_EVSE,
     .without = SIGNAL_CONTROLLER_READY | SIGNAL_CONTROLLER_CLOSE,
     .reason = "the charge controller has given up its precharge"},

    {BIT(CHARGE_CONNECT), CHARGE_ENABLED, .with = SIGNAL_COMMAND_CHARGE_ENABLE | SIGNAL_PRECHARGED,
     .reason = "the charge port is at the battery's voltage"},

    {BIT(CHARGE_ENABLED), CHARGE_STOPPING, .without = SIGNAL_COMMAND_CHARGE_ENABLE,
     .reason = "the command is no longer to charge"},

    {BIT(CHARGE_ENABLED), CHARGE_STOPPING, .with = SIGNAL_EVSE, .without = SIGNAL_CONTROLLER_CLOSE,
     .reason = "the charge controller asks to open, or has gone"},
};

/* clang-format on */

const struct machine_table prohelion_gen2_machine = {
    .states = states,
    .state_count = LENGTH_OF(states),
    .transitions = transitions,
    .transition_count = LENGTH_OF(transitions),
    .takes_commands = true,
    .at_rest = SIGNAL_COMMAND_IDLE,
    .balancing = BLEED_ABOVE_MEAN,
};
