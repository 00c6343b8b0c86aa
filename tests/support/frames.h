/* Makes a protocol's frames from a report that the test fills in. */
#pragma once

#include "bmsd/proto/can/can_protocol.h"
#include "support.h"

extern struct settings frames_settings;
extern struct battery_report report;

/* Starts afresh with make_settings(changes). The frames are the charger's if there is one. */
void frames_use(const char *changes);

struct speaker frames_speaker(void);

void report_limits(double charge_v, double charge_a, double discharge_a, double discharge_v);

/* Raises it as a fault that opens the contactors does, and clears the others. */
void report_alarm(enum alarm alarm);

/* The frame with this ID. The test fails if there is none. */
struct can_message frame_with_id(uint32_t id);

/* `expected` is as candump writes it. */
void assert_frame(const char *expected);

/* bmsd's frame differs from the captured one in exactly these bytes, such as "2 3". */
void assert_frame_but(const char *captured, const char *bytes);

/* The IDs that take turns, in order, and the slot. */
void assert_ids(int slot_ms, const char *expected);

/* From a configuration file that has the usual battery and outputs, and these groups. */
struct settings settings_with_groups(const char *groups);
