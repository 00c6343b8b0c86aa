/*
 * Everything an owner can set, and the one table that describes it.
 *
 * To build a `struct settings`: start from all zeros, call setting_assign() for each value given,
 * then settings_complete(). Nothing may use it unless that reports no error.
 */
#pragma once

#include "bmsd/core/text.h"
#include "bmsd/core/wiring.h"

enum {
    MAX_SETTINGS = 128,
    PATH_SIZE = 200,
    NAME_SIZE = 32,
};

enum machine_id {
    MACHINE_REC,
};

enum topology {
    TOPOLOGY_SERIES,
};

enum unit_protocol {
    UNIT_PROTOCOL_REC,
};

enum output_driver {
    OUTPUT_DRIVER_GPIO,
    OUTPUT_DRIVER_CANOPEN,
};

enum pull {
    PULL_NONE,
    PULL_UP,
    PULL_DOWN,
};

enum setting_origin {
    ORIGIN_DEFAULT,
    ORIGIN_FILE,
};

/* A number for each unit. With `count` 1, the first stands for all. */
struct per_unit {
    int count;
    int values[MAX_UNITS];
};

struct can_settings {
    char interface[PATH_SIZE]; /* a SocketCAN name, or slcan:DEVICE */
    int bitrate;
    int slcan_baud;
};

/* The table in settings_table.c says what each field means. Choices are held as int. */
struct settings {
    int machine;

    struct {
        int chemistry;
        double capacity_ah;
        int topology;
        double charge_rate_c;
        double discharge_rate_c;
        double shunt_a;
        double critical_current_a;
    } battery;

    struct {
        double max_v;
        double max_hysteresis_v;
        double critical_max_v;
        double charge_v;
        double min_v;
        double min_hysteresis_v;
        double critical_min_v;
        double empty_v;
        double max_difference_v;
        double max_temperature_c;
        double min_charge_temperature_c;
    } cell;

    struct {
        int protocol;
        char device[PATH_SIZE];
        int baud;
        int count;
        struct per_unit cells;
        struct per_unit sensors;
        bool kernel_rs485;
        int gap_ms;
        double timeout_s;
        double max_temperature_c;
        double temperature_hysteresis_c;
    } units;

    struct {
        char protocol[NAME_SIZE];
        struct can_settings can;
        int count;
        double max_charge_a;
        double max_discharge_a;
        char name[8 + 1];
        char serial[16 + 1];
        int modules;
        bool pad_frames;
    } inverter;

    struct {
        int driver;
        char chip[PATH_SIZE];
        struct can_settings can;
        int node;
        int master_node;
        double heartbeat_timeout_s;
        int lines[OUTPUT_COUNT];
        bool active_low;
        int inputs[INPUT_COUNT];
        bool feedback_active_low;
        int feedback_pull;
        double feedback_time_s;
    } outputs;

    struct {
        double time_s;
        double cool_s;
    } precharge;

    struct {
        double wait_s;
        double reconnect_s;
        double hold_off_s;
    } opening;

    struct {
        double initial_percent;
    } soc;

    enum setting_origin origins[MAX_SETTINGS]; /* by row of the table */
};

/* The table */

enum setting_type {
    SETTING_NUMBER,   /* double */
    SETTING_INTEGER,  /* int */
    SETTING_PER_UNIT, /* struct per_unit */
    SETTING_SWITCH,   /* bool */
    SETTING_CHOICE,   /* int */
    SETTING_TEXT,     /* char[size] */
};

/* A list of these ends with a NULL name. Case does not matter. */
struct choice {
    const char *name;
    int value;
    const char *also_spelt;
};

/* Something about the other settings that one of them depends on. */
struct setting_condition {
    bool (*holds)(const struct settings *settings);
    const char *description;
};

/* A default that follows from settings earlier in the table. NaN: the owner must give one. */
struct derived_default {
    double (*derive)(const struct settings *settings);
    const char *description;
};

enum setting_wire {
    WIRE_NONE,
    WIRE_OUTPUT,
    WIRE_INPUT,
};

struct setting {
    const char *key;
    const char *help;
    const char *unit;
    const char *rec_instruction;

    enum setting_type type;
    enum setting_wire wire;
    bool required;
    bool needs_restart; /* it says what the hardware is, so a running bmsd cannot follow a change */
    size_t offset;
    size_t size;

    double minimum;
    double maximum;
    const struct choice *choices;

    double default_number;
    const char *default_text;
    const struct derived_default *derived;

    /* Where this does not hold the setting would have no effect, and giving it is an error. */
    const struct setting_condition *only_with;
};

extern const struct setting settings_table[];
extern const size_t settings_count;

/* The row for `key`, or NULL. */
const struct setting *setting_find(const char *key);

/* Assigning */

/* A value as the owner wrote it, before it is checked against its row. */
struct setting_value {
    enum {
        VALUE_NUMBER,
        VALUE_NUMBERS,
        VALUE_SWITCH,
        VALUE_TEXT,
    } kind;
    int count;                 /* of numbers */
    double numbers[MAX_UNITS]; /* a switch is 0 or 1 in the first */
    const char *text;
};

/* Checks the type and range of one value and stores it. A refused value changes nothing. */
bool setting_assign(struct settings *settings, const struct setting *setting,
                    const struct setting_value *value, struct problem *problem) MUST_CHECK;

bool setting_is_given(const struct settings *settings, const struct setting *setting);

/* The value of a number or an integer. */
double setting_number(const struct settings *settings, const struct setting *setting);

/* The value as it would be written in the file; "none" for a line that is not wired. */
void setting_format(const struct settings *settings, const struct setting *setting, char *text,
                    size_t size);

/* The first name for `value`. */
const char *choice_name(const struct choice *choices, int value);

/* Checking as a whole */

enum {
    MAX_FINDINGS = 16
};

struct finding {
    bool is_error; /* otherwise a warning */
    const char *key;
    const char *other_key; /* a second setting involved, or NULL */
    char text[MESSAGE_SIZE];
};

/* Start from all zeros. Findings beyond MAX_FINDINGS are counted in `errors` but not kept. */
struct findings {
    int count;
    int errors;
    struct finding list[MAX_FINDINGS];
};

void findings_error(struct findings *findings, const char *key, const char *other_key,
                    const char *format, ...) PRINTF_LIKE(4);
void findings_warning(struct findings *findings, const char *key, const char *format, ...)
    PRINTF_LIKE(3);

/* Fills in the defaults, then checks the settings against each other and against the chemistry. */
void settings_complete(struct settings *settings, struct findings *findings);

/* The second half of settings_complete(). */
void settings_check(const struct settings *settings, struct findings *findings);

/* What follows from complete settings */

int per_unit_value(const struct per_unit *list, int address);
int settings_series_cells(const struct settings *settings);

/* The configured maximum currents: REC's tables 25 and 26. */
double settings_max_charge_a(const struct settings *settings);
double settings_max_discharge_a(const struct settings *settings);

/* What may still show when an inverter has been told 0 A: its own error, and the shunt's. */
double settings_tolerated_flow_a(const struct settings *settings);

/* How long an auxiliary contact may disagree with its command. */
double settings_feedback_delay_s(const struct settings *settings);

/* The set of contactors that have an auxiliary contact. */
unsigned settings_feedback_wired(const struct settings *settings);

/* The shortest `units.timeout_s` that leaves room for retries on this bus. */
double settings_least_unit_timeout_s(const struct settings *settings);
