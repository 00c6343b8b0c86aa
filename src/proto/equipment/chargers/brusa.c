/* A Brusa NLG5 at its factory IDs. It stops with an error after 300 ms without its frame. */
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/charger.h"

static double clears_errors(const struct battery_report *report)
{
    return report->clears_errors;
}

static double requests_mains(const struct battery_report *report)
{
    return report->settings->charger.request_mains && allows_current(report->charge_a);
}

static void check(const struct settings *settings, struct findings *findings)
{
    if (settings->charger.count > 1)
        findings_error(findings, "charger.count", NULL,
                       "charger.count is %d, but \"brusa-nlg5\" speaks to the one at the factory "
                       "IDs; describe several with \"custom\"",
                       settings->charger.count);
}

/* clang-format off */

static const struct can_field command[] = {
    {DATUM_CHARGE_ALLOWED,                 FLAG(0, 7)},
    {OWN("clear_errors", clears_errors),   FLAG(0, 6)},
    {OWN("request_mains", requests_mains), FLAG(0, 4)},
    {DATUM_MAINS_A,                        BE_U16(1), .step = 0.1, .highest = 50},
    {DATUM_CHARGE_V,                       BE_U16(3), .step = 0.1, .highest = 1000},
    {DATUM_CHARGE_A,                       BE_U16(5), .step = 0.1, .highest = 150},
    {0},
};

#define STATE(field_name, byte, bit)      {RECEIVED(field_name), FLAG(byte, bit)}
#define ERROR(field_name, byte, bit)      {NEWS(field_name, NEWS_ERROR), FLAG(byte, bit)}
#define LINK_ERROR(field_name, byte, bit) {NEWS(field_name, NEWS_LINK_ERROR), FLAG(byte, bit)}
#define WARNING(field_name, byte, bit)    {NEWS(field_name, NEWS_WARNING), FLAG(byte, bit)}

static const struct can_field state[] = {
    STATE("enabled", 0, 7),
    STATE("error", 0, 6),
    STATE("warning", 0, 5),
    STATE("fan_on", 0, 4),
    STATE("pilot_detected", 0, 0),
    STATE("limited_by_output_v", 1, 5),
    STATE("limited_by_output_a", 1, 4),
    STATE("limited_by_mains_a", 1, 3),
    STATE("limited_by_pilot", 1, 1),
    STATE("limited_by_power", 1, 0),
    {0},
};

static const struct can_field measurements[] = {
    {NEWS("input_a", NEWS_MAINS_A),   BE_U16(0), .step = 0.01, .unit = "A"},
    {NEWS("input_v", NEWS_MAINS_V),   BE_U16(2), .step = 0.1, .unit = "V"},
    {NEWS("output_v", NEWS_OUTPUT_V), BE_U16(4), .step = 0.1, .unit = "V"},
    {NEWS("output_a", NEWS_OUTPUT_A), BE_S16(6), .step = 0.01, .unit = "A"},
    {0},
};

static const struct can_field externals[] = {
    {RECEIVED("pilot_a"),     BE_U16(0), .step = 0.1, .unit = "A"},
    {RECEIVED("indicator_a"), U8(2), .step = 0.1, .unit = "A"},
    {RECEIVED("auxiliary_v"), U8(3), .step = 0.1, .unit = "V"},
    {0},
};

static const struct can_field temperatures[] = {
    {NEWS("power_stage_c", NEWS_TEMPERATURE_C), BE_S16(0), .step = 0.1, .unit = "degC"},
    {RECEIVED("sensor_1_c"),    BE_S16(2), .step = 0.1, .unit = "degC"},
    {RECEIVED("sensor_2_c"),    BE_S16(4), .step = 0.1, .unit = "degC"},
    {RECEIVED("sensor_3_c"),    BE_S16(6), .step = 0.1, .unit = "degC"},
    {0},
};

static const struct can_field errors[] = {
    ERROR("output_over_voltage", 0, 7),
    ERROR("mains_over_voltage_2", 0, 6),
    ERROR("mains_over_voltage_1", 0, 5),
    ERROR("power_stage_short", 0, 4),
    ERROR("output_voltage_implausible", 0, 3),
    ERROR("mains_voltage_implausible", 0, 2),
    ERROR("output_fuse", 0, 1),
    ERROR("mains_fuse", 0, 0),
    ERROR("battery_reversed", 1, 7),
    ERROR("capacitor_sensor", 1, 6),
    ERROR("power_stage_sensor", 1, 5),
    ERROR("diode_sensor", 1, 4),
    ERROR("transformer_sensor", 1, 3),
    ERROR("external_sensor_1", 1, 2),
    ERROR("external_sensor_2", 1, 1),
    ERROR("external_sensor_3", 1, 0),
    ERROR("flash_checksum", 2, 7),
    ERROR("nvsram_checksum", 2, 6),
    ERROR("system_eeprom_checksum", 2, 5),
    ERROR("power_eeprom_checksum", 2, 4),
    ERROR("watchdog", 2, 3),
    ERROR("initialisation", 2, 2),
    LINK_ERROR("command_time_out", 2, 1),
    LINK_ERROR("can_off", 2, 0),
    LINK_ERROR("can_transmit", 3, 7),
    LINK_ERROR("can_receive", 3, 6),
    ERROR("emergency_battery_temperature", 3, 5),
    ERROR("emergency_battery_voltage", 3, 4),
    ERROR("emergency_amp_hours", 3, 3),
    ERROR("emergency_charge_time", 3, 2),
    WARNING("derated_low_mains", 4, 7),
    WARNING("derated_low_battery", 4, 6),
    WARNING("derated_hot", 4, 5),
    WARNING("command_out_of_range", 4, 4),
    WARNING("command_inactive", 4, 3),
    WARNING("led_driver", 4, 1),
    WARNING("cold_start", 4, 0),
    {0},
};

static const struct frame_layout frames[] = {
    {0x618, 7, "command",      .fields = command, .kind = FRAME_LIMITS},
    {0x610, 4, "state",        .fields = state, .kind = FRAME_RECEIVED},
    {0x611, 8, "measurements", .fields = measurements, .kind = FRAME_RECEIVED},
    {0x612, 8, "externals",    .fields = externals, .kind = FRAME_RECEIVED},
    {0x613, 8, "temperatures", .fields = temperatures, .kind = FRAME_RECEIVED},
    {0x614, 5, "errors",       .fields = errors, .kind = FRAME_RECEIVED},
};

/* clang-format on */

const struct can_protocol brusa_protocol = {
    .name = "brusa-nlg5",
    .rec_number = NO_REC_NUMBER,
    .slot_ms = 100,
    FRAMES(frames),
    .check = check,
    .limits_mains = true,
    .silent_after_ms = 2000,
};
