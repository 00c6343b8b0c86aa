#include "bmsd/daemon/service.h"

#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

enum {
    USUAL_PERIOD_MS = 1000,
    FEEDS_PER_WATCHDOG_PERIOD = 8,
    /* Each new status line makes systemd tell all its own listeners. */
    STATUS_PERIOD_MS = 5000,
};

static void work(void *owner)
{
    sd_notify(0, ((const struct service *)owner)->message);
}

static void done(void *owner)
{
}

bool service_start(struct service *service, struct problem *problem)
{
    uint64_t watchdog_us = 0;

    *service = (struct service){
        .is_supervised = getenv("NOTIFY_SOCKET") != NULL,
        .notified_ms = LONG_AGO_MS,
        .period_ms = USUAL_PERIOD_MS,
        .worker = {.owner = service, .work = work, .done = done},
    };
    if (sd_watchdog_enabled(0, &watchdog_us) > 0)
        service->period_ms =
            earlier(USUAL_PERIOD_MS, (int64_t)(watchdog_us / 1000 / FEEDS_PER_WATCHDOG_PERIOD));

    return !service->is_supervised || worker_start(&service->worker, problem);
}

static void append_status(const struct core *core, char *text, size_t size)
{
    const struct pack_summary *pack = &core->pack.summary;

    text_append(text, size, "STATUS=%s", machine_state(&core->machine)->name);
    if (pack->live)
        text_append(text, size, ", %.0f %%, %.1f V, %+.1f A", soc_percent(&core->soc),
                    pack->voltage_v, pack->current_a);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (core->faults.states[id].active)
            text_append(text, size, ", %s", fault_table[id].name);
    }
}

void service_note_step(struct service *service, const struct core *core)
{
    const char *state = machine_state(&core->machine)->name;

    if (!service->is_supervised || service->worker.is_busy ||
        core->now_ms - service->notified_ms < service->period_ms)
        return;

    text_format(service->message, sizeof service->message, "%sWATCHDOG=1\n",
                service->notified_ms == LONG_AGO_MS ? "READY=1\n" : "");

    if (state != service->described_state ||
        core->now_ms - service->described_ms >= STATUS_PERIOD_MS) {
        append_status(core, service->message, sizeof service->message);
        service->described_state = state;
        service->described_ms = core->now_ms;
    }

    service->notified_ms = core->now_ms;
    worker_submit(&service->worker);
}

void service_stop(struct service *service)
{
    if (!service->is_supervised)
        return;

    worker_stop(&service->worker);
    sd_notify(0, "STOPPING=1\nSTATUS=stopped, with every output off");
}

void service_explain_exit(const char *reason)
{
    sd_notifyf(0, "STATUS=%.*s", (int)strcspn(reason, "\n"), reason);
}
