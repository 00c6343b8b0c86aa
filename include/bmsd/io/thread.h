/* Threads for work that can block. */
#pragma once

#include "bmsd/core/base/text.h"

#include <pthread.h>

/* Starts a thread with a small stack. Signals stay with the main thread. */
bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument,
                  struct problem *problem) MUST_CHECK;

/* Waits up to a second for it to end. One that is stuck in the kernel is left behind. */
void thread_finish(pthread_t thread);
