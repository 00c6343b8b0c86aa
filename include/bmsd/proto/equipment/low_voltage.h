/* What the 48 V protocols share: SMA's frames, of which Victron's and Pylontech's are dialects. */
#pragma once

#include "bmsd/proto/can/frame_table.h"

/* 0x355, with the fine SOC in bytes 4 and 5. A Sunny Island believes that one over the other. */
extern const struct can_field fine_soc_fields[];

/* 0x356, with the hottest sensor. */
extern const struct can_field measurement_fields[];

/* 0x35E as a REC master sends it, unless `inverter.name` is set. */
extern const struct can_field rec_name_fields[];

/* 0x35F */
extern const struct can_field identity_fields[];

/* clang-format off */

/* Each condition of 0x35A is two bits. A Sunny Island takes 0 to mean "as before". */
#define ALARM_PAIR(datum, prefix, first_byte, number, condition, alarms)                         \
    {ANY_OF(datum, prefix condition, alarms),                                                    \
     BITS((first_byte) + (number) / 4, 2 * ((number) % 4), 2), .when_true = 1, .when_false = 2}

/* Half of 0x35A. The three pairs left over are reserved, and SMA forbids their use. */
#define ALARM_PAIRS(datum, prefix, byte, internal_alarms)                                        \
    ALARM_PAIR(datum, prefix, byte, 0, "general", BIT(ALARM_GENERAL)),                           \
    ALARM_PAIR(datum, prefix, byte, 1, "high_voltage", BIT(ALARM_HIGH_VOLTAGE)),                 \
    ALARM_PAIR(datum, prefix, byte, 2, "low_voltage", BIT(ALARM_LOW_VOLTAGE)),                   \
    ALARM_PAIR(datum, prefix, byte, 3, "high_temperature", BIT(ALARM_HIGH_TEMPERATURE)),         \
    ALARM_PAIR(datum, prefix, byte, 4, "low_temperature", BIT(ALARM_LOW_TEMPERATURE)),           \
    ALARM_PAIR(datum, prefix, byte, 5, "too_hot_to_charge", BIT(ALARM_TOO_HOT_TO_CHARGE)),       \
    ALARM_PAIR(datum, prefix, byte, 6, "too_cold_to_charge", BIT(ALARM_TOO_COLD_TO_CHARGE)),     \
    ALARM_PAIR(datum, prefix, byte, 7, "discharge_current", BIT(ALARM_DISCHARGE_CURRENT)),       \
    ALARM_PAIR(datum, prefix, byte, 8, "charge_current", BIT(ALARM_CHARGE_CURRENT)),             \
    ALARM_PAIR(datum, prefix, byte, 9, "contactor", BIT(ALARM_CONTACTOR)),                       \
    ALARM_PAIR(datum, prefix, byte, 10, "short_circuit", BIT(ALARM_SHORT_CIRCUIT)),              \
    ALARM_PAIR(datum, prefix, byte, 11, "internal", internal_alarms),                            \
    ALARM_PAIR(datum, prefix, byte, 12, "imbalance", BIT(ALARM_IMBALANCE))

/* Some inverters never send it, so it serves diagnosis only. */
#define KEEP_ALIVE_FRAME {0x305, 8, "keep_alive", .kind = FRAME_RECEIVED}

/* clang-format on */
