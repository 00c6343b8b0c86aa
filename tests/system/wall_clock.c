/* Preloaded into bmsd, this moves the wall clock by the seconds that the link "offset" points to.
 */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now)
{
    char offset_s[32] = "";
    int result = (int)syscall(SYS_clock_gettime, clock, now);

    if (clock == CLOCK_REALTIME && readlink("offset", offset_s, sizeof offset_s - 1) > 0)
        now->tv_sec += strtoll(offset_s, NULL, 10);
    return result;
}
