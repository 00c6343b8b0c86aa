/* How the main thread tells the others to end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

void stopping_begin(void);
bool is_stopping(void);

/* Sleeps. Returns false, at once, when it is time to end. */
bool pause_ms(int64_t duration_ms);
