/* Prohelion's 48V BMS: one-way switches, so that a full or an empty battery stays on the bus. */
#include "bmsd/core/contactors/machine.h"

enum {
    INIT,
    PRECHARGE,
    DISCHARGE_ENABLED,
    CHARGE_ENABLED,
    ALL_ENABLED,
    DISCHARGE_PRE,
    CHARGE_PRE,
    ALL_PRE,
    ERROR,
};

#define PRE_STATES (BIT(PRECHARGE) | BIT(DISCHARGE_PRE) | BIT(CHARGE_PRE) | BIT(ALL_PRE))
#define ENABLED_STATES (BIT(DISCHARGE_ENABLED) | BIT(CHARGE_ENABLED) | BIT(ALL_ENABLED))

/* Prohelion's board has no negative contactor. One that is wired closes with any other. */
#define N BIT(CONTACTOR_NEGATIVE)
#define P BIT(CONTACTOR_PRECHARGE)
#define C BIT(CONTACTOR_CHARGE)
#define D BIT(CONTACTOR_DISCHARGE)

#define STATE(number) .code = (number), .to_connect = SIGNAL_PACK_ENABLE

/* clang-format off */

static const struct machine_state states[] = {
    [INIT]              = {"init",                  0,             STATE(0)},
    [PRECHARGE]         = {"precharge",             N | P,         STATE(1)},
    [DISCHARGE_ENABLED] = {"discharge_enabled",     N | D,         STATE(2), .balances = true},
    [CHARGE_ENABLED]    = {"charge_enabled",        N | C,         STATE(3), .balances = true},
    [ALL_ENABLED]       = {"all_enabled",           N | D | C,     STATE(4), .balances = true},
    [DISCHARGE_PRE]     = {"discharge_enabled_pre", N | D | P,     STATE(5)},
    [CHARGE_PRE]        = {"charge_enabled_pre",    N | C | P,     STATE(6)},
    [ALL_PRE]           = {"all_enabled_pre",       N | D | C | P, STATE(7)},
    [ERROR]             = {"error",                 0,             STATE(99)},
};

static const struct transition transitions[] = {
    /* Away from the load. These come first, so that they win. */

    {BIT(PRECHARGE), ERROR, .with = SIGNAL_PRECHARGE_FAIL,
     .label = "T3", .reason = "the precharge has failed"},

    {~BIT(ERROR), ERROR, .with = SIGNAL_CRITICAL,
     .label = "T0", .reason = "a critical safety event is set"},

    {ENABLED_STATES, INIT, .without = SIGNAL_PACK_ENABLE,
     .label = "T7, T9, T14", .reason = "the pack is no longer enabled"},

    {PRE_STATES, INIT, .without = SIGNAL_PACK_ENABLE,
     .label = OWN_ROW, .reason = "the pack is no longer enabled"},

    {PRE_STATES | ENABLED_STATES, INIT, .with = SIGNAL_ALL_OPEN,
     .label = OWN_ROW, .reason = "the interlock has opened every switch"},

    {BIT(ALL_ENABLED), CHARGE_ENABLED, .with = SIGNAL_UNDER_VOLT,
     .label = "T15", .reason = "a cell is under its voltage limit"},

    {BIT(ALL_ENABLED), DISCHARGE_ENABLED, .with = SIGNAL_OVER_VOLT,
     .label = "T16", .reason = "a cell is over its voltage limit"},

    /* Towards it. */

    {BIT(ERROR), INIT, .without = SIGNAL_CRITICAL,
     .label = "T1", .reason = "no critical safety event is set"},

    {BIT(INIT), PRECHARGE, .with = SIGNAL_PACK_ENABLE | SIGNAL_MAY_PRECHARGE,
     .label = "T2", .reason = "the pack is enabled and fit to connect"},

    {BIT(PRECHARGE), CHARGE_PRE, .with = SIGNAL_PRECHARGED | SIGNAL_UNDER_VOLT,
     .label = "T4", .reason = "the precharge is complete, with a cell under its voltage limit"},

    {BIT(PRECHARGE), DISCHARGE_PRE, .with = SIGNAL_PRECHARGED | SIGNAL_OVER_VOLT,
     .label = "T5", .reason = "the precharge is complete, with a cell over its voltage limit"},

    {BIT(PRECHARGE), ALL_PRE, .with = SIGNAL_PRECHARGED,
     .without = SIGNAL_UNDER_VOLT | SIGNAL_OVER_VOLT,
     .label = "T6", .reason = "the precharge is complete"},

    {BIT(CHARGE_ENABLED), ALL_PRE, .without = SIGNAL_UNDER_VOLT | SIGNAL_OVER_VOLT,
     .label = "T8", .reason = "every cell is within its voltage limits again"},

    {BIT(DISCHARGE_ENABLED), ALL_ENABLED, .without = SIGNAL_UNDER_VOLT | SIGNAL_OVER_VOLT,
     .label = "T10", .reason = "every cell is within its voltage limits again"},

    {BIT(ALL_ENABLED), ALL_PRE, .with = SIGNAL_LACKS_DISCHARGE,
     .label = OWN_ROW, .reason = "discharging is allowed again, after a precharge"},

    {BIT(CHARGE_PRE), CHARGE_ENABLED, .with = SIGNAL_SETTLED,
     .label = "T11", .reason = "the charge switch is closed"},

    {BIT(DISCHARGE_PRE), DISCHARGE_ENABLED, .with = SIGNAL_SETTLED,
     .label = "T12", .reason = "the discharge switch is closed"},

    {BIT(ALL_PRE), ALL_ENABLED, .with = SIGNAL_SETTLED,
     .label = "T13", .reason = "the switches are closed"},
};

/* clang-format on */

const struct machine_table prohelion_48v_machine = {
    .states = states,
    .state_count = LENGTH_OF(states),
    .transitions = transitions,
    .transition_count = LENGTH_OF(transitions),
    .takes_commands = true,
    .comes_back = true,
    .flashes_events = true,
    .balancing = BLEED_ABOVE_LOWEST,
};
