#include "bmsd/io/thread.h"

#include "bmsd/io/files.h"

#include <errno.h>
#include <signal.h>
#include <time.h>

enum {
    STACK_SIZE = 256 * 1024
};

bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument, struct problem *problem)
{
    pthread_attr_t attributes;
    sigset_t all_signals;

    sigfillset(&all_signals);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);

    sigset_t before;

    pthread_sigmask(SIG_SETMASK, &all_signals, &before);
    int error = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);

    errno = error;
    return error == 0 || problem_from_errno(problem, "cannot start a thread");
}

void thread_finish(pthread_t thread)
{
    struct timespec deadline = {0};

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    pthread_timedjoin_np(thread, NULL, &deadline);
}
