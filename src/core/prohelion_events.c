/* The events of Prohelion's 48V BMS, and its LED. */
#include "bmsd/core/core.h"

enum {
    LED_PERIOD_MS = 5000,
    /* Nine flashes then leave a pause that is plain to see. */
    FLASH_MS = 200,
};

/* clang-format off */

static const struct fault_bits fault_events[] = {
    {FAULT_CELL_OVER_VOLTAGE,      EVENT_48V_OVER_VOLT},
    {FAULT_CELL_UNDER_VOLTAGE,     EVENT_48V_UNDER_VOLT},
    {FAULT_CELL_OVER_TEMPERATURE,  EVENT_48V_OVER_TEMP},
    {FAULT_TOO_COLD_TO_CHARGE,     EVENT_48V_UNDER_TEMP},
    {FAULT_TOO_COLD_TO_DISCHARGE,  EVENT_48V_UNDER_TEMP},
    {FAULT_CRITICAL_CURRENT,       EVENT_48V_CRITICAL_OVER_CURRENT},
    {FAULT_CRITICAL_OVER_VOLTAGE,  EVENT_48V_CRITICAL_OVER_VOLT},
    {FAULT_CRITICAL_UNDER_VOLTAGE, EVENT_48V_CRITICAL_UNDER_VOLT},
    {FAULT_UNIT_SILENT,            EVENT_48V_SENSE_ERROR},
    {FAULT_UNIT_FROZEN,            EVENT_48V_SENSE_ERROR},
    {FAULT_UNIT_COUNT,             EVENT_48V_SENSE_ERROR},
    {FAULT_UNIT_INTERNAL,          EVENT_48V_SENSE_ERROR},
    {FAULT_CELL_COUNT,             EVENT_48V_SENSE_ERROR},
    {FAULT_CELL_MEASUREMENT,       EVENT_48V_SENSE_ERROR},
    {FAULT_TEMPERATURE_SENSOR,     EVENT_48V_SENSE_ERROR},
    {FAULT_CURRENT_SENSOR,         EVENT_48V_SENSE_ERROR},
    {0},
};

/* The highest count that applies is shown. */
static const struct {
    const char *name;
    enum prohelion_event event;
    int flashes;
} events[] = {
    {"sense_error",           EVENT_48V_SENSE_ERROR,           9},
    {"critical_over_volt",    EVENT_48V_CRITICAL_OVER_VOLT,    8},
    {"critical_under_volt",   EVENT_48V_CRITICAL_UNDER_VOLT,   7},
    {"critical_over_current", EVENT_48V_CRITICAL_OVER_CURRENT, 6},
    {"over_temp",             EVENT_48V_OVER_TEMP,             5},
    {"under_temp",            EVENT_48V_UNDER_TEMP,            4},
    {"pack_precharge_fail",   EVENT_48V_PRECHARGE_FAIL,        3},
    {"balancing",             EVENT_48V_BALANCING,             2},
    {"calibrated",            EVENT_48V_CALIBRATED,            0},
    {"connected",             EVENT_48V_CONNECTED,             0},
    {"standalone",            EVENT_48V_STANDALONE,            0},
    {"over_volt",             EVENT_48V_OVER_VOLT,             0},
    {"under_volt",            EVENT_48V_UNDER_VOLT,            0},
    {"pack_enable",           EVENT_48V_PACK_ENABLE,           0},
    {"soc_invalid",           EVENT_48V_SOC_INVALID,           0},
};

/* clang-format on */

uint32_t fault_bits_of(const struct fault_bits *list, const struct faults *faults)
{
    uint32_t bits = 0;

    for (; list->bits != 0; list++) {
        if (faults->states[list->fault].active)
            bits |= list->bits;
    }
    return bits;
}

unsigned prohelion_events(const struct core *core)
{
    const struct controls *controls = &core->controls;
    unsigned set = EVENT_48V_CALIBRATED | fault_bits_of(fault_events, &core->faults);
    bool is_heard = controls_are_heard(controls, &core->settings, core->now_ms);

    if (is_heard)
        set |= EVENT_48V_CONNECTED;
    if ((is_heard && (controls->requests & REQUEST_PACK_ENABLE)) || controls->goal == GOAL_CONNECT)
        set |= EVENT_48V_PACK_ENABLE;
    if (core->settings.prohelion.standalone)
        set |= EVENT_48V_STANDALONE;
    if (balancing_is_active(&core->balancing))
        set |= EVENT_48V_BALANCING;
    if (switching_fault_signals(&core->faults) & SIGNAL_PRECHARGE_FAIL)
        set |= EVENT_48V_PRECHARGE_FAIL;
    if (!core_soc_is_valid(core))
        set |= EVENT_48V_SOC_INVALID;
    return set;
}

const char *prohelion_event_name(unsigned event)
{
    for (size_t index = 0; index < LENGTH_OF(events); index++) {
        if (events[index].event == event)
            return events[index].name;
    }
    return NULL;
}

int prohelion_flash_count(const struct core *core)
{
    unsigned set = prohelion_events(core);

    for (size_t index = 0; events[index].flashes > 0; index++) {
        if (set & events[index].event)
            return events[index].flashes;
    }
    return machine_state(&core->machine)->proposes == 0 ? 1 : 0;
}

bool prohelion_led_is_on(const struct core *core)
{
    int count = prohelion_flash_count(core);
    int64_t half_flash = core->now_ms % LED_PERIOD_MS / FLASH_MS;

    return count == 0 || (half_flash / 2 < count && half_flash % 2 == 0);
}

void prohelion_led_deadlines(const struct core *core, struct wake *wake)
{
    wake_soon_if(wake, machine_tables[core->machine.id]->flashes_events &&
                           core->settings.outputs.lines[OUTPUT_STATUS_LED] != NOT_WIRED &&
                           prohelion_flash_count(core) != 0);
}
