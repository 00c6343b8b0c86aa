/* What a kind of poller fills in. poller.h has the contract of each function. */
#pragma once

#include "bmsd/proto/units/poller.h"

struct poller_operations {
    void (*init)(struct poller *poller, int64_t now_ms);
    void (*watch)(struct poller *poller, int64_t now_ms);
    bool (*request)(struct poller *poller, int64_t now_ms, struct unit_request *request);
    int64_t (*wake_ms)(const struct poller *poller);
    int64_t (*rest_us)(const struct poller *poller, int64_t now_ms);
    void (*take_byte)(struct poller *poller, uint8_t byte, int64_t now_ms,
                      struct unit_reply *reply);
    void (*repeat)(struct poller *poller, const struct reading *reading);
    struct poller_status (*status)(const struct poller *poller);
    void (*keep)(const struct archive *archive, struct poller *poller);

    /* Any of these may be NULL. */
    void (*take_registers)(struct poller *poller, const struct modbus_answer *answer,
                           int64_t now_ms, struct unit_reply *reply);
    void (*scan_again)(struct poller *poller, int64_t now_ms);
    void (*follow)(struct poller *poller, const struct core *core);
    void (*set_clocks)(struct poller *poller, int64_t local_s);
    void (*clear_logs)(struct poller *poller, bool at_next_start);
};

/* There is one of these for each member of the union in `struct poller`. */
extern const struct poller_operations module_operations;
extern const struct poller_operations rec_operations;
