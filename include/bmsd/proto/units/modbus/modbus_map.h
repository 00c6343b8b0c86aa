/*
 * Where each make of battery module keeps what, and how a reply becomes values.
 * A new make is a file in src/proto/modbus/, a row in modbus_map.c and one in settings_modbus.c.
 */
#pragma once

#include "bmsd/core/readings/pack.h"

enum {
    MODBUS_REQUEST_SIZE = 6, /* without the CRC, which is libmodbus's business */
    MODBUS_HEADER_SIZE = 3,  /* of a reply: address, function, length */
    MODBUS_CRC_SIZE = 2,
    MODBUS_FRAME_SIZE = 260,
    MODBUS_EXCEPTION_BIT = 0x80,

    MODBUS_CELLS = 32,
    MODBUS_SENSORS = 6,
};

/* No function that writes has a name here, so none can be sent. */
enum modbus_function {
    READ_COILS = 1,
    READ_HOLDING = 3,
    READ_INPUT = 4,
};

struct modbus_request {
    int address;
    enum modbus_function function;
    int first;
    int count; /* of registers, or of coils */
};

enum modbus_outcome {
    OUTCOME_ANSWERED,
    OUTCOME_REFUSED, /* with an exception, whose code is the only data */
    OUTCOME_GARBLED,
    OUTCOME_SILENT,
    OUTCOME_PORT_GONE,
};

struct modbus_answer {
    enum modbus_outcome outcome;
    uint8_t data[MODBUS_FRAME_SIZE];
};

void modbus_request_encode(const struct modbus_request *request,
                           uint8_t bytes[MODBUS_REQUEST_SIZE]);

/* How many bytes of data answer it. */
size_t modbus_data_size(const struct modbus_request *request);

/* How long to wait for the whole reply, from the moment at which the request is sent. */
int modbus_timeout_ms(const struct modbus_request *request, int baud);

/*
 * Takes a frame whose CRC has been checked. Returns false if it answers some other request. The
 * blocks of a map all differ in function or length, so a late reply is never taken for another's.
 */
bool modbus_accept(const struct modbus_request *request, const uint8_t *frame, size_t length,
                   struct modbus_answer *answer) MUST_CHECK;

/* Values */

enum modbus_value {
    VALUE_PACK_V,
    VALUE_CURRENT_A,
    VALUE_SOC_PERCENT,
    VALUE_SOH_PERCENT,
    VALUE_CYCLES,
    VALUE_REMAINING_AH,
    VALUE_CAPACITY_AH,
    VALUE_LIFETIME_AH,
    VALUE_PACKS_LINKED,

    /* The module's own summary. bmsd makes its own from the cells and the sensors. */
    VALUE_MEAN_CELL_V,
    VALUE_HIGHEST_CELL_V,
    VALUE_LOWEST_CELL_V,
    VALUE_MEAN_C,
    VALUE_HIGHEST_C,
    VALUE_LOWEST_C,

    VALUE_SWITCH_C,
    VALUE_AMBIENT_C,
    VALUE_SENSORS_PRESENT, /* BIT(sensor), from 1 */

    /* Limits of the moment, for which 0 means "stop". */
    VALUE_CHARGE_A,
    VALUE_DISCHARGE_A,

    /* Settings, for which 0 means "not set". A snapshot lists them in this order. */
    VALUE_MAX_CHARGE_A,
    VALUE_MAX_DISCHARGE_A,
    VALUE_CHARGE_PACK_V,
    VALUE_CHARGE_CELL_V,
    VALUE_DISCHARGE_PACK_V,
    VALUE_TRIP_CHARGE_A,
    VALUE_TRIP_DISCHARGE_A,
    VALUE_TRIP_PACK_V,
    VALUE_TRIP_CELL_V,

    VALUE_SENSOR_C,
    VALUE_CELL_V = VALUE_SENSOR_C + MODBUS_SENSORS,
    VALUE_COUNT = VALUE_CELL_V + MODBUS_CELLS,
};

enum modbus_flag_kind {
    FLAG_WARNS,    /* of a cause */
    FLAG_TRIPS,    /* likewise */
    FLAG_CONDUCTS, /* in a direction */
    FLAG_KIND_COUNT,
};

/* What one module has said so far. */
struct modbus_values {
    double numbers[VALUE_COUNT];     /* NaN until a reply has held it */
    unsigned flags[FLAG_KIND_COUNT]; /* sets, from the last reply that held any */
};

void modbus_values_init(struct modbus_values *values);

/* Maps */

enum modbus_type {
    TYPE_U8,
    TYPE_S8,
    TYPE_U16,
    TYPE_S16,
    TYPE_U32,
    TYPE_S32,
};

/* value = (raw - zero) x step */
struct modbus_field {
    int first;
    enum modbus_type type;
    enum modbus_value value;
    double step;
    int zero;
    int count; /* of neighbours that fill neighbouring values; 0 stands for 1 */
};

/* Bits that no row names mean nothing to bmsd, and several are set on a healthy pack. */
struct modbus_flag {
    int first; /* a register, or a coil */
    int bit;   /* of the register, or coils further on */
    enum modbus_flag_kind kind;
    int meaning;
};

#define EVERY_QUANTITY (BIT(QUANTITY_COUNT) - 1)

struct modbus_block {
    enum modbus_function function;
    int first;
    int count;
    unsigned quantities; /* BIT(quantity) for each that it completes; if none, it may be refused */
    bool is_slow;        /* it is read now and then, and a module may do without it */
};

struct modbus_map {
    enum modbus_function register_function;
    enum modbus_function flag_function;
    bool counts_bytes; /* an address is a base plus an offset in bytes, not in registers */
    bool low_word_first;
    bool hides_switches; /* they are taken to be open while a protection has tripped */
    int sure_sensors;    /* where set, further ones read a credible 0 °C if they are not fitted */

    const struct modbus_block *blocks; /* in the order of reading */
    size_t block_count;
    const struct modbus_field *fields;
    size_t field_count;
    const struct modbus_flag *flags;
    size_t flag_count;

    /* For `bmsctl doctor`. */
    struct modbus_block model; /* ASCII */
    struct modbus_block bank;  /* holds VALUE_PACKS_LINKED; or has a count of 0 */
    const char *setup;         /* what to check on a module that does not answer */
};

extern const struct modbus_map seplos_v3_map;
extern const struct modbus_map jk_pb_map;
extern const struct modbus_map pace_map;
extern const struct modbus_map eg4_ll_map;

/* Of a protocol other than REC's. */
const struct modbus_map *modbus_map_of(const struct settings *settings);

struct modbus_request modbus_block_request(const struct modbus_block *block, int address);

/* Takes from the data every value and flag that the request covers, and leaves the others. */
void modbus_decode(const struct modbus_map *map, const struct modbus_request *request,
                   const uint8_t *data, struct modbus_values *values);

/* The reverse, for the simulator. Values saturate, and NaN gives zero bytes. */
void modbus_encode(const struct modbus_map *map, const struct modbus_request *request,
                   const struct modbus_values *values, uint8_t *data);
