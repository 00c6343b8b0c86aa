/*
 * What the 48 V inverter protocols share: SMA's frames 0x351 to 0x35F, of which Victron's and
 * Pylontech's are dialects. Numbers are little-endian. They saturate rather than wrap, and stop
 * short of 0xFFFF and 0x8000, which mean "no value".
 */
#pragma once

#include "bmsd/proto/inverter.h"

/* Stores `value` as the nearest multiple of `step`. */
void put_unsigned16(uint8_t *bytes, double value, double step);
void put_signed16(uint8_t *bytes, double value, double step);

/* The whole steps in `value`: a limit is never rounded up. */
double whole_steps(double value, double step);

/* Up to 8 characters, and `padding` after them. */
void put_label(uint8_t data[CAN_DATA_SIZE], const char *text, char padding);

#define CURRENT_STEP_A 0.1

/* 0x351 */
void encode_limits(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* 0x355, with the fine SOC in bytes 4 and 5. A Sunny Island believes that one over the other. */
void encode_fine_soc(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* 0x355 without it. */
void encode_soc(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* 0x356 with the given temperature, and with that of the hottest sensor. */
void put_measurements(uint8_t data[CAN_DATA_SIZE], const struct battery_report *report,
                      double temperature_c);
void encode_measurements(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* 0x35A from two sets of BIT(alarm). */
void put_alarm_pairs(uint8_t data[CAN_DATA_SIZE], unsigned alarms, unsigned warnings);

/* 0x35E as a REC master sends it, unless `inverter.name` is set. */
void encode_rec_name(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* 0x35F */
void encode_identity(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);

/* Refuses a battery whose voltage does not fit 0x356. */
void check_voltage_fits(const struct settings *settings, struct findings *findings);
