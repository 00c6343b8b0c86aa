/* A thread that does one blocking job at a time, and reports back on the loop. */
#pragma once

#include "bmsd/io/thread.h"

#include <ev.h>
#include <semaphore.h>
#include <stdatomic.h>

/*
 * Fill in the first three, then call worker_start(). From worker_submit() until `done` is called,
 * the job's data belongs to the thread.
 */
struct worker {
    void *owner;
    void (*work)(void *owner); /* on the thread */
    void (*done)(void *owner); /* on the loop */

    bool is_started;
    bool is_busy;
    pthread_t thread;
    sem_t submitted;
    atomic_bool should_end;
    ev_async finished;
};

bool worker_start(struct worker *worker, struct problem *problem) MUST_CHECK;

/* Only while it is not busy. */
void worker_submit(struct worker *worker);

/* Does nothing to one that was never started. */
void worker_stop(struct worker *worker);
