/* Answers a client as the REC master at address 16 does. docs/service-port.md lists what and how.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/service/rec_registers.h"
#include "bmsd/proto/units/rec/rec_frame.h"

enum {
    REC_MASTER_ADDRESS = 16,
    REC_LOGGED_ERRORS = 6,
    /* A count, and then the cells of each unit. */
    REC_LONGEST_REPLY = REC_MAX_FRAME + MAX_UNITS * (REC_OVERHEAD + 4 * MAX_CELLS_PER_UNIT),
};

struct logged_error {
    int number;
    int unit;
    int position;
    int64_t local_s; /* since 1970, in the owner's time zone */
};

/* Fill in all but the last, and bring `local_s` and `errors` up to date for each request. */
struct rec_service {
    const struct core *core;
    const struct settings *stored;
    int64_t local_s;
    int error_count;
    struct logged_error errors[REC_LOGGED_ERRORS]; /* oldest first */

    void *owner;
    bool (*apply)(void *owner, const struct changes *changes);

    int next_error; /* ERRL? gives one at a time */
};

/* Returns the length of the reply; 0 for a frame that is not for the master. */
size_t rec_service_answer(struct rec_service *service, const struct rec_frame *request,
                          uint8_t reply[REC_LONGEST_REPLY]);

/* rec_clock.c: REC's "dd.mm.yyyy" and "hh:mm:ss". Parsing changes that part of `*seconds`. */

enum {
    REC_CLOCK_TEXT_SIZE = 16
};

void rec_format_date(int64_t seconds, char text[REC_CLOCK_TEXT_SIZE]);
void rec_format_time(int64_t seconds, char text[REC_CLOCK_TEXT_SIZE]);
bool rec_parse_date(const char *text, int64_t *seconds) MUST_CHECK;
bool rec_parse_time(const char *text, int64_t *seconds) MUST_CHECK;

void rec_service_keep(const struct archive *archive, struct rec_service *service);
