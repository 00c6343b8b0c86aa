/* Modbus as a transport: the reads, and the map that says where a make keeps which value. */
#pragma once

#include "bmsd/proto/units/driver.h"

enum {
    MODBUS_REQUEST_SIZE = 6, /* without the CRC, which is libmodbus's business */
    MODBUS_HEADER_SIZE = 3,  /* of a reply: address, function, length */
    MODBUS_CRC_SIZE = 2,
    MODBUS_FRAME_SIZE = 260,
    MODBUS_EXCEPTION_BIT = 0x80,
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

struct modbus_answer {
    enum reply_outcome outcome;
    uint8_t data[MODBUS_FRAME_SIZE]; /* of a refusal, the exception code */
};

void modbus_request_encode(const struct modbus_request *request,
                           uint8_t bytes[MODBUS_REQUEST_SIZE]);

/* How many bytes of data answer it. */
size_t modbus_data_size(const struct modbus_request *request);

/* How long to wait for the whole reply, from the moment at which the request is sent. */
int modbus_timeout_ms(const struct modbus_request *request, int baud);

/*
 * Takes a frame whose CRC has been checked. Returns false if it answers some other request. The
 * queries of a make all differ in function or length, so a late reply is never taken for another's.
 */
bool modbus_accept(const struct modbus_request *request, const uint8_t *frame, size_t length,
                   struct modbus_answer *answer) MUST_CHECK;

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
    enum module_value value;
    double step;
    int zero;
    int count; /* of neighbours that fill neighbouring values; 0 stands for 1 */
};

/* Bits that no row names mean nothing to bmsd, and several are set on a healthy pack. */
struct modbus_flag {
    int first; /* a register, or a coil */
    int bit;   /* of the register, or coils further on */
    enum module_flag_kind kind;
    int meaning;
};

struct modbus_map {
    enum modbus_function register_function;
    enum modbus_function flag_function;
    bool counts_bytes; /* an address is a base plus an offset in bytes, not in registers */
    bool low_word_first;

    const struct modbus_field *fields;
    size_t field_count;
    const struct modbus_flag *flags;
    size_t flag_count;
};

struct modbus_request modbus_request_for(const struct unit_query *query, int address);

/* Takes from the data every value and flag that the request covers, and leaves the others. */
void modbus_decode(const struct modbus_map *map, const struct modbus_request *request,
                   const uint8_t *data, struct module_values *values);

/* The reverse, for the simulator. Values saturate, and NaN gives zero bytes. */
void modbus_encode(const struct modbus_map *map, const struct modbus_request *request,
                   const struct module_values *values, uint8_t *data);
