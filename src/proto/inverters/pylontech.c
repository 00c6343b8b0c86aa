/* Pylontech's low-voltage protocol, version 1.2. */
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/low_voltage.h"

/* Byte 0 of 0x35C. Of the two ways to force a charge, Pylontech recommends this one. */
enum {
    CHARGE_ENABLED = 0x80,
    DISCHARGE_ENABLED = 0x40,
    FORCE_CHARGE_II = 0x10,
    FULL_CHARGE_WANTED = 0x08,
};

/* Protections and warnings have the same 16 bits. The protocol has none for an imbalance. */
static unsigned flags_of(unsigned alarms)
{
    static const unsigned flags[ALARM_COUNT] = {
        [ALARM_HIGH_VOLTAGE] = 0x0002,      [ALARM_LOW_VOLTAGE] = 0x0004,
        [ALARM_HIGH_TEMPERATURE] = 0x0008,  [ALARM_TOO_HOT_TO_CHARGE] = 0x0008,
        [ALARM_LOW_TEMPERATURE] = 0x0010,   [ALARM_TOO_COLD_TO_CHARGE] = 0x0010,
        [ALARM_DISCHARGE_CURRENT] = 0x0080, [ALARM_CHARGE_CURRENT] = 0x0100,
        [ALARM_SHORT_CIRCUIT] = 0x0880,     [ALARM_CONTACTOR] = 0x0800,
        [ALARM_INTERNAL] = 0x0800,
    };
    unsigned raised = 0;

    for (int alarm = 0; alarm < ALARM_COUNT; alarm++) {
        if (alarms & BIT(alarm))
            raised |= flags[alarm];
    }
    return raised;
}

static void encode_mean_measurements(const struct battery_report *report,
                                     uint8_t data[CAN_DATA_SIZE])
{
    put_measurements(data, report, report->mean_temperature_c);
}

/* A protection says that the battery has tripped, so a fault that stays connected only warns. */
static void encode_alarms(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_le(data, 2, flags_of(report->opening_alarms));
    put_le(data + 2, 2, flags_of(report->all_alarms));
    data[4] = (uint8_t)report->modules;
    data[5] = 'P';
    data[6] = 'N';
}

/* Some inverters heed only the flags and some only the limits, so the two must agree. */
static void encode_requests(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    if (whole_steps(report->charge_a, CURRENT_STEP_A) > 0)
        data[0] |= CHARGE_ENABLED;
    if (whole_steps(report->discharge_a, CURRENT_STEP_A) > 0)
        data[0] |= DISCHARGE_ENABLED;
    if (report->charge_wanted)
        data[0] |= FORCE_CHARGE_II;
    if (report->full_charge_wanted)
        data[0] |= FULL_CHARGE_WANTED;
}

static void encode_name(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_label(data, report->name[0] != '\0' ? report->name : "PYLON", ' ');
}

/* clang-format off */
static const struct inverter_frame frames[] = {
    {0x351, 8, .encode = encode_limits},
    {0x355, 4, .encode = encode_soc},
    {0x356, 6, .encode = encode_mean_measurements},
    {0x359, 7, .encode = encode_alarms, .prompt = true},
    {0x35C, 2, .encode = encode_requests, .prompt = true},
    {0x35E, 8, .encode = encode_name},
};
/* clang-format on */

const struct inverter_protocol pylontech_protocol = {
    .name = "pylontech",
    .rec_number = 7,
    .slot_ms = 100,
    .frames = frames,
    .frame_count = LENGTH_OF(frames),
    .can_pad = true,
    .check = check_voltage_fits,
};
