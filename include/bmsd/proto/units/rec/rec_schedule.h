/* The poller's choice of what to ask next. It looks at the poller and changes nothing. */
#pragma once

#include "bmsd/proto/units/rec/rec_poller.h"

struct rec_pace {
    int period_ms; /* 0: never polled */
    int slack_ms;  /* how long it gives way to others; 0 for the fast queries */
    int rest_ms;   /* after it has gone unanswered twice */
    bool is_minor; /* nothing opens for want of it, so it must not crowd out what does */
};

extern const struct rec_pace rec_paces[REC_QUERY_COUNT];

struct rec_choice {
    int address; /* 0 for nothing */
    enum rec_query_id query;
    int64_t rank_ms; /* of two of a kind, the earlier goes first */
};

struct rec_choice rec_schedule_choose(const struct rec_poller *poller, int64_t now_ms);

/* From when on there is something to choose. */
int64_t rec_schedule_next_due_ms(const struct rec_poller *poller);

/* Whether a configured unit has been silent for so long that it is tried only now and then. */
bool rec_schedule_is_dead(const struct rec_poller *poller, int address);
