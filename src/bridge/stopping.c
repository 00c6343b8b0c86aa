#include "bmsd/bridge/stopping.h"

#include <pthread.h>
#include <time.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t begun = PTHREAD_COND_INITIALIZER;
static bool has_begun;

void stopping_begin(void)
{
    pthread_mutex_lock(&lock);
    has_begun = true;
    pthread_cond_broadcast(&begun);
    pthread_mutex_unlock(&lock);
}

bool is_stopping(void)
{
    return !pause_ms(0);
}

bool pause_ms(int64_t duration_ms)
{
    const int64_t ns_per_s = 1000000000;
    struct timespec deadline = {0};
    int error = 0;

    clock_gettime(CLOCK_MONOTONIC, &deadline);

    int64_t nanoseconds = deadline.tv_nsec + duration_ms * 1000000;

    deadline.tv_sec += (time_t)(nanoseconds / ns_per_s);
    deadline.tv_nsec = (long)(nanoseconds % ns_per_s);

    pthread_mutex_lock(&lock);
    while (!has_begun && duration_ms > 0 && error == 0)
        error = pthread_cond_clockwait(&begun, &lock, CLOCK_MONOTONIC, &deadline);
    bool goes_on = !has_begun;
    pthread_mutex_unlock(&lock);
    return goes_on;
}
