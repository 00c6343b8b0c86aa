#include "stand_ins.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/log.h"

#include <string.h>

#define WALL_AT_BOOT_MS INT64_C(1780000000000)

int64_t virtual_now_ms;
struct virtual_log virtual_log;

int64_t clock_now_ms(void)
{
    return virtual_now_ms;
}

int64_t clock_now_us(void)
{
    return 1000 * virtual_now_ms;
}

int64_t clock_wall_ms(void)
{
    return WALL_AT_BOOT_MS + virtual_now_ms;
}

int64_t clock_local_s(int64_t wall_ms)
{
    return wall_ms / 1000;
}

void log_event(int priority, const struct log_fields *fields, const char *text)
{
    if (virtual_log.subject != NULL && strcmp(fields->name, virtual_log.subject) != 0)
        return;

    virtual_log.lines++;
    virtual_log.bytes += (int64_t)strlen(text) + 1;
    text_format(virtual_log.last, sizeof virtual_log.last, "%s", text);
}

bool worker_start(struct worker *worker, struct problem *problem)
{
    return true;
}

void worker_submit(struct worker *worker)
{
    worker->is_busy = true;
}

void worker_stop(struct worker *worker)
{
}

bool virtual_worker_finish(struct worker *worker)
{
    if (!worker->is_busy)
        return false;

    worker->work(worker->owner);
    worker->is_busy = false;
    worker->done(worker->owner);
    return true;
}
