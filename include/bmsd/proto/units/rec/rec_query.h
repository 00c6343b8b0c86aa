/*
 * What bmsd sends a unit. A query is answered by two frames, a count as decimal text and then the
 * data; an order by one, "SET" or "ERROR1". No reply names its request.
 */
#pragma once

#include "bmsd/core/readings/pack.h"
#include "bmsd/proto/units/rec/rec_frame.h"

enum rec_query_id {
    REC_CELL, /* cell voltages */
    REC_LCD1, /* seven figures, the third of them the current */
    REC_PTEM, /* sensors at the cells */
    REC_BTEM, /* the board's temperature */
    REC_ERRO, /* its own error */
    REC_LCD3, /* where the extremes are; bmsd needs only the shape of its reply */

    /* Orders that stand, and are repeated. Their arguments are bmsd's own. */
    REC_MEAS,
    REC_BALV,
    REC_TYCO,
    REC_SHOW, /* an error number */

    /* Settings, passed on once. */
    REC_IOJA,
    REC_PRCT,
    REC_DATE,
    REC_TIME,
    REC_FUSE,

    REC_QUERY_COUNT,
    REC_FIRST_ORDER = REC_MEAS,
    REC_FIRST_PASSED = REC_IOJA,
};

struct rec_query {
    const char *instruction;
    const char *count;      /* the first frame of its reply; NULL for an order */
    int data_length;        /* of the second; 0 where it is any number of floats */
    enum quantity quantity; /* QUANTITY_COUNT for none */
};

extern const struct rec_query rec_queries[REC_QUERY_COUNT];

/* Whether `frame` could be the second frame of a reply to this query. */
bool rec_data_fits(enum rec_query_id query, const struct rec_frame *frame);

/* The reading in a second frame that fits. */
struct reading rec_decode(enum rec_query_id query, const struct rec_frame *frame);
