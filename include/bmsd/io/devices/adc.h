/* A channel of an ADC, through its file in Linux's IIO subsystem. A read blocks while it converts.
 */
#pragma once

#include "bmsd/core/settings/settings.h"

/* The voltage before the divider, by the sensor's scale and offset. NaN, with the problem, if none.
 */
double adc_read_v(const struct sensor_settings *sensor, const char *path, struct problem *problem);
