#include "bmsd/bridge/seats.h"

#include "bmsd/io/clock.h"

#include <stddef.h>
#include <sys/socket.h>

static struct seat *seat_of(struct seats *seats, int fd)
{
    for (int index = 0; index < seats->count; index++) {
        if (seats->list[index].fd == fd)
            return &seats->list[index];
    }
    return NULL;
}

/* The client's own thread wakes up to an end of file, and closes the descriptor. */
static struct seat *clear_idlest(struct seats *seats)
{
    struct seat *idlest = &seats->list[0];

    for (int index = 1; index < seats->count; index++) {
        if (seats->list[index].active_ms < idlest->active_ms)
            idlest = &seats->list[index];
    }
    shutdown(idlest->fd, SHUT_RDWR);
    return idlest;
}

void seats_take(struct seats *seats, int fd)
{
    pthread_mutex_lock(&seats->lock);
    struct seat *seat =
        seats->count < seats->capacity ? &seats->list[seats->count++] : clear_idlest(seats);
    *seat = (struct seat){fd, clock_now_ms()};
    pthread_mutex_unlock(&seats->lock);
}

void seats_note_request(struct seats *seats, int fd)
{
    pthread_mutex_lock(&seats->lock);
    struct seat *seat = seat_of(seats, fd);
    if (seat != NULL)
        seat->active_ms = clock_now_ms();
    pthread_mutex_unlock(&seats->lock);
}

void seats_leave(struct seats *seats, int fd)
{
    pthread_mutex_lock(&seats->lock);
    struct seat *seat = seat_of(seats, fd);
    if (seat != NULL)
        *seat = seats->list[--seats->count];
    pthread_mutex_unlock(&seats->lock);
}
