/* The groups `precharge` and `sensor`. src/core/settings/rows/precharge.def says what they mean. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

enum sensor_type {
    SENSOR_NONE,
    SENSOR_IVT_S,
    SENSOR_IIO,
};

enum sensor_byte_order {
    SENSOR_BIG_ENDIAN,
    SENSOR_LITTLE_ENDIAN,
};

/* Which side of the negative contactor its voltages are measured against. */
enum sensor_reference {
    REFERENCE_BATTERY,
    REFERENCE_LOAD,
};

struct sensor_settings {
    int type;
    int reference;
    double timeout_s;
    double voltage_gain;

    struct can_settings can;
    int byte_order;
    bool invert_current;
    int load_input;
    int charger_input;
    int battery_input;

    char load_path[PATH_SIZE];
    char charger_path[PATH_SIZE];
    double scale_v;
    double offset_v;
};

struct precharge_settings {
    double time_s;
    double cool_s;
    double timeout_s;
    double max_difference_v;
    double max_current_a;
    double end_current_a;
    bool allow_open_load;
    double decay_s;
};

/* What shows that the far side of a pole has reached the battery's voltage. */
enum precharge_method {
    PRECHARGE_TIMED,
    PRECHARGE_MEASURED,
    PRECHARGE_CONFIRMED, /* by a charge controller */
};
