/* SMA Sunny Island. It drops a value outside its ranges silently, and goes on with the old one. */
#include "bmsd/proto/low_voltage.h"

#define LOWEST_VOLTAGE_V 41.0
#define HIGHEST_CHARGE_V 63.0
#define HIGHEST_DISCHARGE_V 48.0
#define HIGHEST_CURRENT_A 1200.0

static void encode_accepted_limits(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    struct battery_report accepted = *report;

    accepted.charge_v = clamp(report->charge_v, LOWEST_VOLTAGE_V, HIGHEST_CHARGE_V);
    accepted.discharge_v = clamp(report->discharge_v, LOWEST_VOLTAGE_V, HIGHEST_DISCHARGE_V);
    accepted.charge_a = clamp(report->charge_a, 0, HIGHEST_CURRENT_A);
    accepted.discharge_a = clamp(report->discharge_a, 0, HIGHEST_CURRENT_A);
    encode_limits(&accepted, data);
}

/* Any alarm sends it to standby, so a fault that stays connected is only a warning. */
static void encode_alarms(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_alarm_pairs(data, report->opening_alarms, report->all_alarms);
}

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

/* 0x355 and 0x356 end after their last field: zero padding would be read as values. */
/* clang-format off */
static const struct inverter_frame frames[] = {
    {0x351, 8, .encode = encode_accepted_limits},
    {0x355, 6, .encode = encode_fine_soc},
    {0x356, 6, .encode = encode_measurements},
    {0x35A, 8, .encode = encode_alarms, .prompt = true},
    {0x35E, 8, .encode = encode_rec_name},
    {0x35F, 8, .encode = encode_identity},
};
/* clang-format on */

const struct inverter_protocol sma_protocol = {
    .name = "sma",
    .rec_number = 2,
    .slot_ms = 200,
    .frames = frames,
    .frame_count = LENGTH_OF(frames),
    .wants_own_bus = true,
    .check = check,
};
