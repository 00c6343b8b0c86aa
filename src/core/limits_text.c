/* The reason for a limit, by name and in words. */
#include "bmsd/core/limits.h"

static const struct {
    const char *name;
    const char *words;
} reasons[] = {
    [LIMIT_INVERTER_RATING] = {"inverter_rating", "the inverter's rating"},
    [LIMIT_BATTERY_RATE] = {"battery_rate", "the battery's rate"},
    [LIMIT_BATTERY_MAXIMUM] = {"battery_maximum", "the battery's own maximum"},
    [LIMIT_TEMPERATURE] = {"temperature", "the cells are near a temperature limit"},
    [LIMIT_END_OF_CHARGE] = {"end_of_charge", "a cell is near the charge voltage"},
    [LIMIT_FLOAT] = {"float", "the battery is full"},
    [LIMIT_NEARLY_EMPTY] = {"nearly_empty", "a cell is nearly empty, or would sag too far"},
    [LIMIT_EMPTY] = {"empty", "the battery is empty, until it has been charged to 8 %"},
    [LIMIT_RISING] = {"rising", "it is rising slowly after a lower limit"},
    [LIMIT_DISCONNECTED] = {"disconnected", "the contactors are open"},
    [LIMIT_PRECHARGING] = {"precharging", "the precharge resistor cannot carry a load"},
    [LIMIT_DISCONNECTING] = {"disconnecting", "the contactors are about to open"},
};

enum limit_reason limit_loop_reason(const struct limit_inputs *inputs, enum direction direction)
{
    static const enum limit_reason charge_reasons[] = {
        [CHARGE_BULK] = LIMIT_RISING,
        [CHARGE_ABSORPTION] = LIMIT_END_OF_CHARGE,
        [CHARGE_FLOAT] = LIMIT_FLOAT,
    };

    if (direction == DIRECTION_CHARGE)
        return charge_reasons[inputs->charging->phase];
    return inputs->discharging->phase == DISCHARGE_NORMAL ? LIMIT_RISING : LIMIT_NEARLY_EMPTY;
}

const char *limit_reason_name(const struct current_limit *limit)
{
    return limit->reason == LIMIT_FAULT ? fault_table[limit->fault].name
                                        : reasons[limit->reason].name;
}

static void append_cell(struct located cell, char *text, size_t size)
{
    text_append(text, size, ": cell %d of unit %d is at %.3f V", cell.position, cell.unit,
                cell.value);
}

void limit_explain(const struct limits *limits, enum direction direction,
                   const struct limit_inputs *inputs, char *text, size_t size)
{
    const struct current_limit *limit = &limits->currents[direction];
    const struct span *spans = inputs->pack->spans;
    double capacity_ah = inputs->settings->battery.capacity_ah * inputs->pack->strings;
    int inverters = inputs->settings->inverter.count;

    if (limit->reason == LIMIT_FAULT) {
        fault_report(limit->fault, &inputs->faults->states[limit->fault].evidence, text, size);
        return;
    }

    text_format(text, size, "%s", reasons[limit->reason].words);
    if (limit->reason == LIMIT_INVERTER_RATING)
        text_append(text, size, ": %d x %g A", inverters, limit->current_a / inverters);
    if (limit->reason == LIMIT_BATTERY_RATE)
        text_append(text, size, ": %g C of %g Ah", limit->current_a / capacity_ah, capacity_ah);
    if (limit->reason == LIMIT_TEMPERATURE)
        text_append(text, size, ": %.1f to %.1f °C", spans[QUANTITY_TEMPERATURES].lowest.value,
                    spans[QUANTITY_TEMPERATURES].highest.value);
    if (limit->reason == LIMIT_END_OF_CHARGE)
        append_cell(spans[QUANTITY_CELLS].highest, text, size);
    if (limit->reason == LIMIT_NEARLY_EMPTY)
        append_cell(spans[QUANTITY_CELLS].lowest, text, size);
}
