/*
 * REC's units, after REC's manual. bmsd reads them with the poller in src/proto/units/rec/. The
 * queries here are the doctor's, which counts a unit's cells and sensors.
 */
#include "bmsd/proto/units/poller_operations.h"
#include "bmsd/proto/units/rec/rec_query.h"

_Static_assert((int)REC_MAX_FRAME <= (int)UNIT_REQUEST_SIZE, "a frame could overrun a request");

static const struct unit_query queries[] = {
    {REC_CELL, .quantities = BIT(QUANTITY_CELLS)},
    {REC_PTEM, .quantities = BIT(QUANTITY_TEMPERATURES)},
};

static size_t encode(const struct unit_question *question, uint8_t bytes[UNIT_REQUEST_SIZE])
{
    struct rec_frame request = rec_text_frame(question->address, REC_CLIENT_ADDRESS,
                                              rec_queries[question->query->command].instruction);

    return rec_frame_encode(&request, bytes);
}

/* The data is the frame that follows the count. */
static bool find_data(const struct unit_question *question, const struct heard_bytes *heard,
                      struct rec_frame *data)
{
    enum rec_query_id query = (enum rec_query_id)question->query->command;
    struct rec_receiver receiver = {0};
    bool has_count = false;

    for (size_t index = 0; index < heard->length; index++) {
        if (!rec_receive(&receiver, heard->bytes[index], data) || data->sender != question->address)
            continue;
        if (has_count && rec_data_fits(query, data))
            return true;
        has_count = rec_frame_is_text(data, rec_queries[query].count);
    }
    return false;
}

static enum reply_outcome frame(const struct unit_question *question,
                                const struct heard_bytes *heard)
{
    struct rec_frame data;

    return find_data(question, heard, &data) ? OUTCOME_ANSWERED : OUTCOME_SILENT;
}

static void decode(const struct unit_question *question, const struct heard_bytes *heard,
                   struct module_values *values)
{
    enum rec_query_id query = (enum rec_query_id)question->query->command;
    enum module_value count = query == REC_CELL ? VALUE_CELL_COUNT : VALUE_SENSOR_COUNT;
    struct rec_frame data;

    if (find_data(question, heard, &data))
        values->numbers[count] = rec_decode(query, &data).count;
}

const struct unit_driver rec_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .bytes = &(const struct byte_transport){encode, frame, decode},
    .own_poller = &rec_operations,

    .setup = "check the unit's power and ADDR switch, and that A and B are not swapped",
    .maker = "REC",
    .cells_remedy = "make units.cells and its CELLS switch agree",
};
