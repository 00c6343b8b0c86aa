/*
 * Everything an owner can set, and the one table that describes it.
 *
 * To build a `struct settings`: start from all zeros, call setting_assign() for each value given,
 * then settings_complete(). Nothing may use it unless that reports no error.
 */
#pragma once

#include "bmsd/core/base/text.h"
#include "bmsd/core/settings/groups/bridge.h"
#include "bmsd/core/settings/groups/charger.h"
#include "bmsd/core/settings/groups/inverter.h"
#include "bmsd/core/settings/groups/precharge.h"
#include "bmsd/core/settings/groups/prohelion.h"
#include "bmsd/core/settings/groups/soc.h"
#include "bmsd/core/settings/groups/units.h"
#include "bmsd/core/settings/wiring.h"

enum {
    MAX_SETTINGS = 320,
    MAX_LISTED_NUMBERS = 24,
    KEY_SIZE = 64,
};

enum machine_id {
    MACHINE_REC,
    MACHINE_48V,
    MACHINE_GEN1,
    MACHINE_GEN2,
    MACHINE_COUNT,
};

enum topology {
    TOPOLOGY_SERIES,
    TOPOLOGY_PARALLEL,
};

enum output_driver {
    OUTPUT_DRIVER_GPIO,
    OUTPUT_DRIVER_CANOPEN,
    OUTPUT_DRIVER_NONE,
};

enum pull {
    PULL_NONE,
    PULL_UP,
    PULL_DOWN,
};

/* A set of directions is an unsigned with BIT(direction) for each member. */
enum direction {
    DIRECTION_CHARGE,
    DIRECTION_DISCHARGE,
    DIRECTION_COUNT,
};

#define BOTH_DIRECTIONS (BIT(DIRECTION_CHARGE) | BIT(DIRECTION_DISCHARGE))

/* Numbered as in REC's task word. */
enum task_quantity {
    TASK_NOTHING,
    TASK_VOLTAGE,
    TASK_TEMPERATURE,
    TASK_CURRENT,
    TASK_SOC,
    TASK_LOWEST_CELL,
    TASK_HIGHEST_CELL,
    TASK_CHARGE_ENABLE,
    TASK_DISCHARGE_ENABLE,
};

enum task_side {
    TASK_BELOW,
    TASK_ABOVE,
};

enum task_id {
    TASK_RELAY1,
    TASK_OPTO1,
    TASK_COUNT,
};

struct task_settings {
    int follows;
    int on_when;
    double threshold;
    double hysteresis;
    unsigned off_on_errors;
};

enum setting_origin {
    ORIGIN_DEFAULT,
    ORIGIN_FILE,
    ORIGIN_RUN_TIME,
};

/* The table in settings_table.c says what each field means. Choices are held as int. */
struct settings {
    int machine;

    struct {
        int chemistry;
        int file_chemistry; /* no setting: what `chemistry` was before any change at run time */
        bool chemistry_locked;
        double capacity_ah;
        int topology;
        double charge_rate_c;
        double discharge_rate_c;
        double max_charge_a;
        double max_discharge_a;
        double peak_charge_a;
        double peak_discharge_a;
        double peak_s;
        int cycle_life;
        double current_offset_a;
        double shunt_a;
        double critical_current_a;
    } battery;

    struct {
        double max_v;
        double max_hysteresis_v;
        double critical_max_v;
        double charge_v;
        double charge_hysteresis_v;
        double full_spread_v;
        double float_share;
        double balance_start_v;
        double balance_end_v;
        double min_v;
        bool under_voltage_lock;
        double min_hysteresis_v;
        double critical_min_v;
        double empty_v;
        double max_difference_v;
        double max_temperature_c;
        double min_charge_temperature_c;
        double min_discharge_temperature_c;
        double derate_margin_c;
    } cell;

    struct units_settings units;

    struct {
        bool contactors;
        bool drop_faulty;
        double max_difference_v;
    } strings;

    struct inverter_settings inverter;
    struct charger_settings charger;

    struct {
        int driver;
        char chip[PATH_SIZE];
        struct can_settings can;
        int node;
        int master_node;
        double heartbeat_timeout_s;
        int lines[OUTPUT_COUNT];
        bool active_low;
        bool panel_active_low;
        int inputs[INPUT_COUNT];
        bool feedback_active_low;
        bool switches_active_low;
        int feedback_pull;
        double feedback_time_s;
    } outputs;

    struct sensor_settings sensor;
    struct precharge_settings precharge;
    struct prohelion_settings prohelion;

    struct {
        double wait_s;
        double warning_s;
        double reconnect_s;
        double hold_off_s;
    } opening;

    struct {
        double retry_s;
        double hold_s;
    } recovery;

    struct soc_settings soc;

    struct task_settings tasks[TASK_COUNT];

    struct {
        char device[PATH_SIZE];
        int baud;
        bool writable;
    } service_port;

    struct bridge_settings bridge;

    /* No settings: the directions in which that bound does not apply. See settings_ratings(). */
    unsigned absent_maxima;
    unsigned absent_inverter_ratings;

    enum setting_origin origins[MAX_SETTINGS]; /* by row of the table */
};

/* The table */

enum setting_type {
    SETTING_NUMBER,   /* double */
    SETTING_INTEGER,  /* int */
    SETTING_PER_UNIT, /* struct per_unit */
    SETTING_ERRORS,   /* unsigned, with REC_ERROR(number) for each */
    SETTING_SWITCH,   /* bool */
    SETTING_CHOICE,   /* int */
    SETTING_TEXT,     /* char[size] */
    SETTING_FRAMES,   /* struct custom_frames */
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

/* Its number on Prohelion's 48V BMS, and its steps to a unit. 0: bmsd works the value out. */
struct parameter {
    int id;
    int scale;
};

struct setting {
    const char *key;
    const char *help;
    const char *unit;
    const char *rec_instruction;
    struct parameter parameter;

    enum setting_type type;
    enum setting_wire wire;
    bool required;
    bool only_in_file;
    bool follows_changes; /* its default is derived anew after a change at run time */
    bool needs_restart; /* it says what the hardware is, so a running bmsd cannot follow a change */
    size_t offset;
    size_t size;

    double minimum;
    double maximum;
    const struct choice *choices;

    double default_number;
    const char *default_text;
    const char *default_key; /* of the text that is its default */
    const struct derived_default *derived;

    /* Where this does not hold the setting would have no effect, and giving it is an error. */
    const struct setting_condition *only_with;
};

extern const struct setting settings_table[];
extern const size_t settings_count;

/* The row for `key`, or NULL. */
const struct setting *setting_find(const char *key);

/* The parts of a key after and before its dot. The group is empty where it has none. */
const char *key_leaf(const char *key);
void key_group(const char *key, char group[KEY_SIZE]);

bool settings_have_group(const char *name);

/* Say that there is no such thing, and suggest the nearest. */
void setting_explain_unknown(const char *key, struct problem *problem);
void settings_explain_unknown_group(const char *name, struct problem *problem);

/* Assigning */

/* A value as the owner wrote it, before it is checked against its row. */
struct setting_value {
    enum {
        VALUE_NUMBER,
        VALUE_NUMBERS,
        VALUE_SWITCH,
        VALUE_TEXT,
        VALUE_FRAMES,
    } kind;
    int count;                          /* of numbers */
    double numbers[MAX_LISTED_NUMBERS]; /* a switch is 0 or 1 in the first */
    const char *text;
    const struct custom_frames *frames;
};

/* Checks the type and range of one value and stores it. A refused value changes nothing. */
bool setting_assign(struct settings *settings, const struct setting *setting,
                    const struct setting_value *value, struct problem *problem) MUST_CHECK;

/* The same for a value as it is typed on a command line, or as setting_format() writes it. */
bool setting_assign_text(struct settings *settings, const struct setting *setting, const char *text,
                         struct problem *problem) MUST_CHECK;

/* At run time. Those that need a restart can if their maker's master lets them, and then wait for
 * one. */
bool setting_can_change(const struct setting *setting);

bool setting_is_given(const struct settings *settings, const struct setting *setting);

/* The value of a number or an integer. */
double setting_number(const struct settings *settings, const struct setting *setting);

/* The value as it would be written in the file; "none" for a line that is not wired. */
void setting_format(const struct settings *settings, const struct setting *setting, char *text,
                    size_t size);

/* A set of errors as "[1, 4]". */
void format_rec_errors(unsigned errors, char *text, size_t size);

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

/* After a change at run time. */
void settings_follow_changes(struct settings *settings);

/* Part of both of those: fills in the members that begin with `absent_`. */
void settings_find_absent_bounds(struct settings *settings);

/* The second half of settings_complete(). */
void settings_check(const struct settings *settings, struct findings *findings);

/* What follows from complete settings */

int per_unit_value(const struct per_unit *list, int address);
int settings_series_cells(const struct settings *settings);
int settings_strings(const struct settings *settings);

/* Of all strings together. */
double settings_capacity_ah(const struct settings *settings);

/*
 * The three bounds on a current with that many strings: REC's tables 25 and 26, and its caps. With
 * no inverter, the last two bind only where they are given, and the maximum also keeps clear of the
 * critical current.
 */
struct current_ratings {
    double rate_a;
    double inverters_a;
    double maximum_a;
};

/* The lowest of them, even where there is no inverter and a default does not bind. */
double settings_rated_a(const struct settings *settings, enum direction direction, int strings);

struct current_ratings settings_ratings(const struct settings *settings, enum direction direction,
                                        int strings);

/* The lowest of the three. */
double settings_max_charge_a(const struct settings *settings, int strings);
double settings_max_discharge_a(const struct settings *settings, int strings);

/* The set of outputs, and of inputs, for which a low level means active. */
unsigned settings_low_outputs(const struct settings *settings);
unsigned settings_low_inputs(const struct settings *settings);

/* What may still show when an inverter has been told 0 A: its own error, and the shunt's. */
double settings_tolerated_flow_a(const struct settings *settings);

/* How long an auxiliary contact may disagree with its command. */
double settings_feedback_delay_s(const struct settings *settings);

/* The set of contactors that have an auxiliary contact. */
unsigned settings_feedback_wired(const struct settings *settings);

/* False with `outputs.driver = "none"`, where the limits on CAN are the only lever. */
bool settings_can_disconnect(const struct settings *settings);

/* Whether charge and discharge each have a switch, in place of the positive contactor. */
bool settings_are_one_way(const struct settings *settings);

/* Whether a high or a low cell stops only its direction: with those, or with no contactors. */
bool settings_block_one_way(const struct settings *settings);

/* For the load, or for the charge port. */
enum precharge_method settings_precharge_method(const struct settings *settings, bool is_port);

/* How long the resistor is meant to carry the load, at most. */
double settings_precharge_s(const struct settings *settings);

/* The shortest `units.timeout_s` that leaves room for retries on this bus. */
double settings_least_unit_timeout_s(const struct settings *settings);
