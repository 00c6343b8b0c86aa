/* SMA Sunny Island. It drops a value outside its ranges silently, and goes on with the old one. */
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/proto/equipment/low_voltage.h"

#define LOWEST_VOLTAGE_V 41.0
#define HIGHEST_CHARGE_V 63.0
#define HIGHEST_DISCHARGE_V 48.0
#define HIGHEST_CURRENT_A 1200.0

static void check(const struct settings *settings, struct findings *findings)
{
    int cells = settings_series_cells(settings);
    double charge_v = cells * settings->cell.charge_v;

    if (is_below(charge_v, LOWEST_VOLTAGE_V) || is_above(charge_v, HIGHEST_CHARGE_V))
        findings_error(
            findings, "inverter.protocol", NULL,
            "a Sunny Island accepts a charge voltage of %g to %g V, but %d cells at %g V "
            "make %.1f V; check units.cells and cell.charge_v",
            LOWEST_VOLTAGE_V, HIGHEST_CHARGE_V, cells, settings->cell.charge_v, charge_v);
    else if (is_above(cells * settings->cell.min_v, HIGHEST_DISCHARGE_V))
        findings_warning(findings, "inverter.protocol",
                         "a Sunny Island accepts no discharge voltage above %g V, so off-grid it "
                         "may run this battery into error 2; set its own SOC limits",
                         HIGHEST_DISCHARGE_V);
}

/* clang-format off */

static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    LE_U16(0), .step = 0.1, .lowest = LOWEST_VOLTAGE_V,
                                                .highest = HIGHEST_CHARGE_V},
    {DATUM_CHARGE_A,    LE_S16(2), .step = 0.1, .highest = HIGHEST_CURRENT_A},
    {DATUM_DISCHARGE_A, LE_S16(4), .step = 0.1, .highest = HIGHEST_CURRENT_A},
    {DATUM_DISCHARGE_V, LE_U16(6), .step = 0.1, .lowest = LOWEST_VOLTAGE_V,
                                                .highest = HIGHEST_DISCHARGE_V},
    {0},
};

/* Any alarm sends it to standby, so a fault that stays connected is only a warning. */
static const struct can_field alarms[] = {
    ALARM_PAIRS(DATUM_PROTECTION, "alarm_", 0, BIT(ALARM_INTERNAL)),
    ALARM_PAIRS(DATUM_WARNING, "warning_", 4, BIT(ALARM_INTERNAL)),
    {0},
};

/* 0x355 and 0x356 end after their last field: zero padding would be read as values. */
static const struct frame_layout frames[] = {
    {0x351, 8, "limits",       .fields = limits, .kind = FRAME_LIMITS},
    {0x355, 6, "soc",          .fields = fine_soc_fields},
    {0x356, 6, "measurements", .fields = measurement_fields},
    {0x35A, 8, "alarms",       .fields = alarms, .kind = FRAME_PROMPT},
    {0x35E, 8, "name",         .fields = rec_name_fields},
    {0x35F, 8, "identity",     .fields = identity_fields},
    KEEP_ALIVE_FRAME,
};

/* clang-format on */

const struct can_protocol sma_protocol = {
    .name = "sma",
    .rec_number = 2,
    .slot_ms = 200,
    FRAMES(frames),
    .check = check,
    .variants = " remaining_capacity ",
    .wants_own_bus = true,
};
