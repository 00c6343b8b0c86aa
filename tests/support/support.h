/* What every unit test includes. */
#pragma once

#include "bmsd/core/settings/settings.h"
#include "bmsd/proto/can/can.h"

/* cmocka needs these first. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>

#define TEST(name) static void name(void **state)

#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)

#define assert_holds(text, part) check_holds(text, part, __FILE__, __LINE__)

void check_holds(const char *text, const char *part, const char *file, int line);
void check_near(double actual, double expected, double tolerance, const char *expression,
                const char *file, int line);

/*
 * One 16-cell unit of 280 Ah LFP with a Victron inverter, as in conf/bmsd.conf, with changes such
 * as "units.count=2 inverter.protocol=sma". With "outputs.driver=canopen" the module is node 10,
 * on the inverter's bus, with channels 0 to 2. With "outputs.discharge" there is no positive.
 */
struct settings make_settings(const char *changes);

/* "55 01 AA", with or without blanks. Returns the number of bytes. */
size_t from_hex(const char *hex, uint8_t *bytes);

struct core;

/* The frame with that ID of Prohelion's telemetry, as can_to_text() writes it; or "none". */
const char *telemetry_frame(const struct core *core, uint32_t id);

/* "351#0102", as candump writes it. */
struct can_message can_from_text(const char *text);
const char *can_to_text(const struct can_message *message);
