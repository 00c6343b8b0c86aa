#include "bmsd/proto/low_voltage.h"

#include "bmsd/proto/bytes.h"

#include <math.h>
#include <string.h>

#define HIGHEST_VOLTAGE_V 327.67

/* Each condition of 0x35A is two bits. A Sunny Island takes 0 to mean "as before". */
enum {
    PAIR_RAISED = 1,
    PAIR_CLEARED = 2,
};

void put_unsigned16(uint8_t *bytes, double value, double step)
{
    put_le(bytes, 2, llround(clamp(value / step, 0, UINT16_MAX - 1)));
}

void put_signed16(uint8_t *bytes, double value, double step)
{
    put_le(bytes, 2, llround(clamp(value / step, -INT16_MAX, INT16_MAX)));
}

double whole_steps(double value, double step)
{
    /* 16 x 3.55 is a hair below 56.8. */
    const double rounding = 1e-6;

    return floor(value / step + rounding);
}

void put_label(uint8_t data[CAN_DATA_SIZE], const char *text, char padding)
{
    memset(data, padding, CAN_DATA_SIZE);
    memcpy(data, text, strnlen(text, CAN_DATA_SIZE));
}

void encode_limits(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_unsigned16(data, whole_steps(report->charge_v, 0.1), 1);
    put_signed16(data + 2, whole_steps(report->charge_a, CURRENT_STEP_A), 1);
    put_signed16(data + 4, whole_steps(report->discharge_a, CURRENT_STEP_A), 1);
    put_unsigned16(data + 6, report->discharge_v, 0.1);
}

/* Truncated, as REC does: some inverters stop charging when they read 100. */
void encode_soc(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_unsigned16(data, whole_steps(report->soc_percent, 1), 1);
    put_unsigned16(data + 2, report->soh_percent, 1);
}

void encode_fine_soc(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    encode_soc(report, data);
    put_unsigned16(data + 4, whole_steps(report->soc_percent, 0.01), 1);
}

void put_measurements(uint8_t data[CAN_DATA_SIZE], const struct battery_report *report,
                      double temperature_c)
{
    put_signed16(data, report->voltage_v, 0.01);
    put_signed16(data + 2, report->current_a, CURRENT_STEP_A);
    put_signed16(data + 4, temperature_c, 0.1);
}

void encode_measurements(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_measurements(data, report, report->temperatures.highest.value);
}

void put_alarm_pairs(uint8_t data[CAN_DATA_SIZE], unsigned alarms, unsigned warnings)
{
    static const enum alarm pairs[] = {
        ALARM_GENERAL,
        ALARM_HIGH_VOLTAGE,
        ALARM_LOW_VOLTAGE,
        ALARM_HIGH_TEMPERATURE,
        ALARM_LOW_TEMPERATURE,
        ALARM_TOO_HOT_TO_CHARGE,
        ALARM_TOO_COLD_TO_CHARGE,
        ALARM_DISCHARGE_CURRENT,
        ALARM_CHARGE_CURRENT,
        ALARM_CONTACTOR,
        ALARM_SHORT_CIRCUIT,
        ALARM_INTERNAL,
        ALARM_IMBALANCE,
    };
    uint32_t alarm_bits = 0;
    uint32_t warning_bits = 0;

    /* The three pairs left over in each half are reserved, and SMA forbids their use. */
    for (size_t pair = 0; pair < LENGTH_OF(pairs); pair++) {
        uint32_t alarm = (alarms & BIT(pairs[pair])) != 0 ? PAIR_RAISED : PAIR_CLEARED;
        uint32_t warning = (warnings & BIT(pairs[pair])) != 0 ? PAIR_RAISED : PAIR_CLEARED;

        alarm_bits |= alarm << (2 * pair);
        warning_bits |= warning << (2 * pair);
    }
    put_le(data, 4, alarm_bits);
    put_le(data + 4, 4, warning_bits);
}

void encode_rec_name(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_label(data, report->name[0] != '\0' ? report->name : "REC-BMS", '\0');
}

void encode_identity(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    data[2] = (uint8_t)report->version_major;
    data[3] = (uint8_t)report->version_minor;
    put_unsigned16(data + 4, report->online_ah, 1);
}

void check_voltage_fits(const struct settings *settings, struct findings *findings)
{
    double highest_v = settings_series_cells(settings) * settings->cell.max_v;

    if (highest_v > HIGHEST_VOLTAGE_V)
        findings_error(findings, "inverter.protocol", NULL,
                       "this battery reaches %.0f V, but \"%s\" can report at most %g V; check "
                       "units.count and units.cells, or use \"none\"",
                       highest_v, settings->inverter.protocol, HIGHEST_VOLTAGE_V);
}
