/*
 * What the machine itself costs: a real-time loop that only sleeps, about as often as bmsd does
 * with 12 units. Until its input ends, it notes how late it wakes. It then prints its share of a
 * core in per cent, and the p99 of that lateness in milliseconds.
 */
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    SLEEP_MS = 7,
    BINS_IN_MS = 100,
    BINS = 1000 * BINS_IN_MS,
};

static double read_ms(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static double p99_ms(const int counts[BINS], int total)
{
    int bin = BINS - 1;

    for (int later = counts[bin]; bin > 0 && 100 * later <= total; later += counts[bin])
        bin--;
    return (double)(bin + 1) / BINS_IN_MS;
}

int main(void)
{
    static int counts[BINS];
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    double started_ms = read_ms(CLOCK_MONOTONIC);
    double woke_ms = started_ms;
    int total = 0;

    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 20});

    for (; poll(&input, 1, SLEEP_MS) == 0; total++) {
        double now_ms = read_ms(CLOCK_MONOTONIC);
        int bin = (int)((now_ms - woke_ms - SLEEP_MS) * BINS_IN_MS);

        counts[bin >= 0 && bin < BINS ? bin : BINS - 1]++;
        woke_ms = now_ms;
    }

    printf("%f %f\n", 100 * read_ms(CLOCK_PROCESS_CPUTIME_ID) / (woke_ms - started_ms),
           p99_ms(counts, total));
    return 0;
}
