/* Tells systemd that bmsd is ready, what it is doing, and that protection is still running. */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/daemon/worker.h"

struct service {
    bool is_supervised;
    int64_t notified_ms;
    int64_t period_ms;
    int64_t described_ms;
    const char *described_state;

    /* systemd's socket can fill up while it reloads itself. */
    struct worker worker;
    char message[2 * MESSAGE_SIZE];
};

bool service_start(struct service *service, struct problem *problem) MUST_CHECK;

/* At the end of a protection step, and nowhere else: this is what feeds the watchdog. */
void service_note_step(struct service *service, const struct core *core);

void service_stop(struct service *service);

/* Leaves the reason for not starting where `systemctl status` shows it. */
void service_explain_exit(const char *reason);
