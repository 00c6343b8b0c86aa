/* The ways in which a precharge can fail. The contactors' code finds them, and each is a fault. */
#pragma once

enum {
    MAX_FAILED_PRECHARGES = 3
};

/* A snapshot in format 1 holds the number, so new members go at the end. */
enum precharge_failure {
    FAILURE_NONE,
    FAILURE_OVER_CURRENT,
    FAILURE_LOAD_SHORTED,
    FAILURE_LOAD_OPEN,
    FAILURE_NO_CURRENT,
    FAILURE_NOT_RISING,
    FAILURE_CURRENT_NOT_FALLING,
    FAILURE_LOAD_TOO_HIGH,
    FAILURE_TOO_SLOW,
    FAILURE_WELDED,
    FAILURE_COUNT,
};
