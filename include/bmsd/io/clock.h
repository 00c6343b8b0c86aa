#pragma once

#include <stdint.h>

/* Monotonic. It runs on through a suspend, so readings from before one are stale after it. */
int64_t clock_now_us(void);
int64_t clock_now_ms(void);

/* Since 1970. It can jump, so it labels events and times nothing. */
int64_t clock_wall_ms(void);

/* A moment by that clock, as seconds since 1970 in the local time zone. */
int64_t clock_local_s(int64_t wall_ms);
