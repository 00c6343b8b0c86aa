/* Prohelion's first BMU: it follows an ignition key, and a fuel door for charging. */
#include "bmsd/core/contactors/controls.h"

enum {
    ERROR,
    IDLE,
    ENABLE,
    MEASURE,
    PRECHARGE,
    RUN,
};

enum {
    MEASURING_MS = 200,
    /* Enough for the resistor to cool. Any later, a connection would surprise the driver. */
    LONGEST_ENABLE_MS = 30000,
};

#define PRECHARGED_STATES (BIT(MEASURE) | BIT(PRECHARGE) | BIT(RUN))

#define START (SIGNAL_KEY_START | SIGNAL_KEY_KEPT)
#define KEPT .to_connect = SIGNAL_KEY_KEPT

/* clang-format off */

static const struct machine_state states[] = {
    [ERROR]     = {"error",     0, .code = 0, .balances = true, .to_connect = SIGNAL_KEY_OFF},
    [IDLE]      = {"idle",      0, .code = 1, .balances = true, .to_connect = START},
    [ENABLE]    = {"enable",    BIT(CONTACTOR_NEGATIVE), .code = 5, .balances = true, KEPT},
    [MEASURE]   = {"measure",   PRECHARGE_PATH,          .code = 2, .balances = true, KEPT},
    [PRECHARGE] = {"precharge", PRECHARGE_PATH,          .code = 3, .balances = true, KEPT},
    [RUN]       = {"run",       MAIN_PATH,               .code = 4, .balances = true, KEPT,
                   .drives = BIT(OUTPUT_RELAY) | BIT(OUTPUT_FAN)},
};

static const struct transition transitions[] = {
    /* Away from the load. These come first, so that they win. */

    {~BIT(ERROR), ERROR, .with = SIGNAL_FAULT,
     .reason = "a fault is active"},

    {BIT(ENABLE) | PRECHARGED_STATES, IDLE, .without = SIGNAL_KEY_KEPT,
     .reason = "the key has left run, or the fuel door has closed"},

    {PRECHARGED_STATES, ERROR, .with = SIGNAL_ALL_OPEN,
     .label = OWN_ROW, .reason = "the interlock has opened the contactors"},

    {BIT(ENABLE), ERROR, .after_ms = LONGEST_ENABLE_MS,
     .label = OWN_ROW, .reason = "the interlock has not allowed a precharge"},

    /* Towards it. */

    {BIT(ERROR), IDLE, .with = SIGNAL_SCANNED | SIGNAL_KEY_OFF, .without = SIGNAL_FAULT,
     .reason = "no fault is active, and the key is off"},

    {BIT(IDLE), ENABLE, .with = START,
     .reason = "the key is at start"},

    {BIT(IDLE), ENABLE, .with = SIGNAL_FUEL_DOOR | SIGNAL_KEY_KEPT,
     .reason = "the fuel door is open"},

    {BIT(ENABLE), MEASURE, .with = SIGNAL_MAY_PRECHARGE, .without = SIGNAL_ALL_OPEN,
     .reason = "the negative contactor is closed"},

    {BIT(MEASURE), PRECHARGE, .after_ms = MEASURING_MS,
     .reason = "the readings have settled"},

    {BIT(PRECHARGE), RUN, .with = SIGNAL_PRECHARGED,
     .reason = "the precharge is complete"},
};

/* clang-format on */

static unsigned key_signals(const struct controls *controls)
{
    unsigned requests = controls->requests;
    unsigned kept = controls->began_by_door ? REQUEST_FUEL_DOOR : REQUEST_RUN;
    unsigned signals = requests == 0 ? SIGNAL_KEY_OFF : 0;

    if ((requests & REQUEST_RUN) && (requests & REQUEST_START))
        signals |= SIGNAL_KEY_START;
    if (requests & REQUEST_FUEL_DOOR)
        signals |= SIGNAL_FUEL_DOOR;
    if (requests & kept)
        signals |= SIGNAL_KEY_KEPT;
    return signals;
}

const struct machine_table prohelion_gen1_machine = {
    .states = states,
    .state_count = LENGTH_OF(states),
    .transitions = transitions,
    .transition_count = LENGTH_OF(transitions),
    .takes_commands = true,
    .at_rest = SIGNAL_KEY_OFF,
    .command_signals = key_signals,
    .balancing = BLEED_ABOVE_CHARGE_V,
    .balancing_charge_h = 72, /* the manual's worst case */
};
