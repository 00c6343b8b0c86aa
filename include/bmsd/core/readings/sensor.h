/* What the sensor beside the contactors has measured: an IVT-S, or an ADC. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"
#include "bmsd/core/settings/settings.h"

enum sensed {
    SENSED_LOAD_V,
    SENSED_CHARGER_V,
    SENSED_BATTERY_V,
    SENSED_CURRENT_A, /* positive charges */
    SENSED_COUNT,
};

struct sample {
    double value; /* NaN where the sensor flags it as faulty */
    int64_t at_ms;
};

struct sensor {
    struct sample samples[SENSED_COUNT];
};

void sensor_init(struct sensor *sensor);

/* Applies the gain and the sign. A value that cannot be true is kept as NaN. */
void sensor_record(struct sensor *sensor, const struct settings *settings, enum sensed quantity,
                   double value, int64_t now_ms);

/* Whether the configuration says that it measures this. */
bool sensor_has(const struct settings *settings, enum sensed quantity);

/* NaN unless it is fresh and plausible. */
double sensor_value(const struct sensor *sensor, const struct settings *settings,
                    enum sensed quantity, int64_t now_ms);

/* Whether all that it should measure is so. True where there is no sensor. */
bool sensor_is_live(const struct sensor *sensor, const struct settings *settings, int64_t now_ms);

/* Its own reading where it has one, since the two sides then share their errors. */
double sensor_battery_v(const struct sensor *sensor, const struct settings *settings,
                        double cells_v, int64_t now_ms);

void sensor_deadlines(const struct sensor *sensor, const struct settings *settings,
                      struct wake *wake);

void sensor_keep(const struct archive *archive, struct sensor *sensor);
