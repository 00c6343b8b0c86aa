/* What Prohelion's machines show besides their states. prohelion_events.c has the code. */
#pragma once

#include "bmsd/core/faults/faults.h"

struct core;

/* The 48V's events, with Prohelion's values. */
enum prohelion_event {
    EVENT_48V_CALIBRATED = 0x100,
    EVENT_48V_CONNECTED = 0x200,
    EVENT_48V_STANDALONE = 0x400,
    EVENT_48V_SENSE_ERROR = 0x800,
    EVENT_48V_OVER_VOLT = 0x1000,
    EVENT_48V_UNDER_VOLT = 0x2000,
    EVENT_48V_OVER_TEMP = 0x4000,
    EVENT_48V_UNDER_TEMP = 0x8000,
    EVENT_48V_CRITICAL_OVER_CURRENT = 0x10000,
    EVENT_48V_CRITICAL_OVER_VOLT = 0x20000,
    EVENT_48V_CRITICAL_UNDER_VOLT = 0x40000,
    EVENT_48V_BALANCING = 0x80000,
    EVENT_48V_PRECHARGE_FAIL = 0x100000,
    EVENT_48V_PACK_ENABLE = 0x400000,
    EVENT_48V_SOC_INVALID = 0x800000,
};

unsigned prohelion_events(const struct core *core);

/* NULL for a bit that is no event. */
const char *prohelion_event_name(unsigned event);

/* How often the LED flashes in each 5 s; 0 while it stays on. */
int prohelion_flash_count(const struct core *core);
bool prohelion_led_is_on(const struct core *core);

/* A maker's bits for a fault. A list of these ends with no bits. */
struct fault_bits {
    enum fault_id fault;
    uint32_t bits;
};

/* The bits of those that are active. */
uint32_t fault_bits_of(const struct fault_bits *list, const struct faults *faults);

void prohelion_led_deadlines(const struct core *core, struct wake *wake);
