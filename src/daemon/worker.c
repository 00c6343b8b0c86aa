#include "bmsd/daemon/worker.h"

static void *run(void *argument)
{
    struct worker *worker = argument;

    for (;;) {
        if (sem_wait(&worker->submitted) != 0)
            continue;
        if (atomic_load(&worker->should_end))
            return NULL;
        worker->work(worker->owner);
        ev_async_send(EV_DEFAULT, &worker->finished);
    }
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct worker *worker = watcher->data;

    worker->is_busy = false;
    worker->done(worker->owner);
}

bool worker_start(struct worker *worker, struct problem *problem)
{
    sem_init(&worker->submitted, 0, 0);
    ev_async_init(&worker->finished, on_finished);
    worker->finished.data = worker;
    ev_async_start(EV_DEFAULT, &worker->finished);
    worker->is_started = thread_start(&worker->thread, run, worker, problem);
    return worker->is_started;
}

void worker_submit(struct worker *worker)
{
    worker->is_busy = true;
    sem_post(&worker->submitted);
}

void worker_stop(struct worker *worker)
{
    if (!worker->is_started)
        return;

    atomic_store(&worker->should_end, true);
    sem_post(&worker->submitted);
    thread_finish(worker->thread);
}
