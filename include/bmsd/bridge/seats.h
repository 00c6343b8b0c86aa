/*
 * Bounds a server's clients. When all seats are taken, the client that has gone longest without a
 * whole request is cut off, so clients that stall or trickle cannot shut anyone out.
 */
#pragma once

#include <pthread.h>
#include <stdint.h>

enum {
    MAX_SEATS = 100
};

struct seat {
    int fd;
    int64_t active_ms;
};

/* Set the first two, and leave the rest zero. */
struct seats {
    pthread_mutex_t lock;
    int capacity;

    int count;
    struct seat list[MAX_SEATS];
};

void seats_take(struct seats *seats, int fd);
void seats_note_request(struct seats *seats, int fd);

/* Call it before closing the descriptor, whether or not the client has been cut off. */
void seats_leave(struct seats *seats, int fd);
