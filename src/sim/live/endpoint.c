#include "bmsd/sim/live/endpoint.h"

#include "bmsd/io/devices/socketcan.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

/* The configuration may be that of a real installation, whose devices must stay as they are. */
static bool make_way(const char *link, struct problem *problem)
{
    char target[PATH_MAX] = "";
    ssize_t length = readlink(link, target, sizeof target - 1);
    bool is_absent = length < 0 && errno == ENOENT;
    bool is_ours = length > 0 && text_after(target, "/dev/pts/") != NULL;

    if (text_after(link, "/dev/") != NULL || (!is_absent && !is_ours))
        return problem_set(problem,
                           "will not put a simulated port at %s; in the configuration, name a new "
                           "path outside /dev",
                           link);
    unlink(link);
    return true;
}

bool endpoint_open_pty(struct endpoint *endpoint, const char *link, int baud,
                       struct problem *problem)
{
    char device[PATH_MAX];

    if (!make_way(link, problem))
        return false;

    endpoint->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (endpoint->fd < 0 || unlockpt(endpoint->fd) != 0 ||
        ptsname_r(endpoint->fd, device, sizeof device) != 0)
        return problem_from_errno(problem, "cannot make a pty");

    /* Opened as bmsd will, which turns the echo off; the lock is left for bmsd to take. */
    endpoint->held_fd = serial_open(device, baud, false, problem);
    if (endpoint->held_fd < 0)
        return false;
    flock(endpoint->held_fd, LOCK_UN);

    if (symlink(device, link) != 0)
        return problem_from_errno(problem, "cannot make %s", link);
    endpoint->link = link;
    return true;
}

bool endpoint_open_socketcan(struct endpoint *endpoint, const char *interface, int bitrate,
                             struct problem *problem)
{
    endpoint->fd = socketcan_open(interface, bitrate, false, problem);
    return endpoint->fd >= 0;
}

void endpoint_close(struct endpoint *endpoint)
{
    if (endpoint->link != NULL)
        unlink(endpoint->link);
    if (endpoint->held_fd >= 0)
        close(endpoint->held_fd);
    if (endpoint->fd >= 0)
        close(endpoint->fd);
    *endpoint = CLOSED_ENDPOINT;
}

void endpoint_send_bytes(const struct endpoint *endpoint, const void *bytes, size_t length)
{
    if (endpoint->fd >= 0 && length > 0)
        serial_send(endpoint->fd, bytes, length);
}

void endpoint_send_can(const struct endpoint *endpoint, const struct can_message *message)
{
    char line[SLCAN_LINE_SIZE];

    if (endpoint->link != NULL)
        endpoint_send_bytes(endpoint, line, slcan_encode(message, line));
    else if (endpoint->fd >= 0)
        socketcan_send(endpoint->fd, message);
}

bool endpoint_receive_can(struct endpoint *endpoint, struct can_message *message)
{
    uint8_t byte = 0;

    if (endpoint->fd < 0)
        return false;
    if (endpoint->link == NULL)
        return socketcan_receive(endpoint->fd, message) == SOCKETCAN_MESSAGE;

    while (serial_read(endpoint->fd, &byte, 1) == 1) {
        if (slcan_receive(&endpoint->receiver, byte, message))
            return true;
    }
    return false;
}
