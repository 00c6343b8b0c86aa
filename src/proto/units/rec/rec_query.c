#include "bmsd/proto/units/rec/rec_query.h"

#include "bmsd/proto/bytes.h"

enum {
    FLOAT_SIZE = 4,
    LCD1_CURRENT_OFFSET = 2 * FLOAT_SIZE,
};

/* clang-format off */
const struct rec_query rec_queries[REC_QUERY_COUNT] = {
    [REC_CELL] = {"CELL?", "1",  0,  QUANTITY_CELLS},
    [REC_LCD1] = {"LCD1?", "28", 28, QUANTITY_CURRENT},
    [REC_PTEM] = {"PTEM?", "1",  0,  QUANTITY_TEMPERATURES},
    [REC_BTEM] = {"BTEM?", "1",  4,  QUANTITY_UNIT_TEMPERATURE},
    [REC_ERRO] = {"ERRO?", "4",  4,  QUANTITY_ERROR},
    [REC_LCD3] = {"LCD3?", "8",  8,  QUANTITY_COUNT},

    [REC_MEAS] = {"MEAS", .quantity = QUANTITY_COUNT},
    [REC_BALV] = {"BALV", .quantity = QUANTITY_COUNT},
    [REC_TYCO] = {"TYCO", .quantity = QUANTITY_COUNT},
    [REC_SHOW] = {"ERRO", .quantity = QUANTITY_COUNT},
    [REC_IOJA] = {"IOJA", .quantity = QUANTITY_COUNT},
    [REC_PRCT] = {"PRCT", .quantity = QUANTITY_COUNT},
    [REC_DATE] = {"DATE", .quantity = QUANTITY_COUNT},
    [REC_TIME] = {"TIME", .quantity = QUANTITY_COUNT},
    [REC_FUSE] = {"FUSE", .quantity = QUANTITY_COUNT},
};
/* clang-format on */

bool rec_data_fits(enum rec_query_id query, const struct rec_frame *frame)
{
    int length = rec_queries[query].data_length;

    return length != 0 ? frame->length == length : frame->length % FLOAT_SIZE == 0;
}

/* A flag, the unit, the error's number, and the cell or sensor. */
static struct reading decode_error(const struct rec_frame *frame)
{
    const uint8_t *bytes = frame->payload;
    struct reading reading = {.address = frame->sender, .quantity = QUANTITY_ERROR, .count = 2};

    if (bytes[0] != 0) {
        reading.values[0] = bytes[2] != 0 ? bytes[2] : UINT8_MAX;
        reading.values[1] = bytes[3];
    }
    return reading;
}

struct reading rec_decode(enum rec_query_id query, const struct rec_frame *frame)
{
    struct reading reading = {
        .address = frame->sender,
        .quantity = rec_queries[query].quantity,
        .count = frame->length / FLOAT_SIZE,
    };
    const uint8_t *bytes = frame->payload;

    if (query == REC_ERRO)
        return decode_error(frame);
    if (query == REC_LCD1) {
        reading.count = 1;
        bytes += LCD1_CURRENT_OFFSET;
    }

    for (int index = 0; index < reading.count && index < MAX_CELLS_PER_UNIT; index++) {
        reading.values[index] = get_float_le(bytes);
        bytes += FLOAT_SIZE;
    }
    return reading;
}
