#include "bmsd/core/settings/wiring.h"

const char *const output_names[OUTPUT_COUNT] = {
    [CONTACTOR_NEGATIVE] = "negative",
    [CONTACTOR_PRECHARGE] = "precharge",
    [CONTACTOR_POSITIVE] = "positive",
    [CONTACTOR_CHARGE] = "charge",
    [CONTACTOR_DISCHARGE] = "discharge",
    [CONTACTOR_CHARGE_NEGATIVE] = "charge_negative",
    [CONTACTOR_CHARGE_POSITIVE] = "charge_positive",
    [OUTPUT_HEARTBEAT] = "heartbeat",
    [OUTPUT_POWER_LED] = "power_led",
    [OUTPUT_ERROR_LED] = "error_led",
    [OUTPUT_BUZZER] = "buzzer",
    [OUTPUT_UNIT_ENABLE] = "unit_enable",
    [OUTPUT_WARNING] = "warning",
    [OUTPUT_RELAY1] = "relay1",
    [OUTPUT_OPTO1] = "opto1",
    [OUTPUT_RELAY] = "relay",
    [OUTPUT_FAN] = "fan",
    [OUTPUT_STATUS_LED] = "status_led",
};

unsigned wired_set(const int *lines, int count)
{
    unsigned wired = 0;

    for (int index = 0; index < count; index++) {
        if (lines[index] != NOT_WIRED)
            wired |= BIT(index);
    }
    return wired;
}
