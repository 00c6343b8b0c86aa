/* termios2 is the only way to a true 56000 baud. Its header clashes with <termios.h>. */
#include "bmsd/io/devices/serial.h"

#include "bmsd/io/files.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <math.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* 57600 in place of 56000 is 2.9 % off, and must not pass. */
#define BAUD_TOLERANCE 0.025

enum {
    /* More than this waiting to go out means that the device has stopped taking it. */
    LONGEST_BACKLOG = 512
};

int serial_baud(int fd)
{
    struct termios2 line = {0};

    return ioctl(fd, TCGETS2, &line) == 0 ? (int)line.c_ospeed : 0;
}

static bool set_line(int fd, const char *device, int baud, struct problem *problem)
{
    struct termios2 line = {
        .c_iflag = IGNBRK,
        .c_cflag = BOTHER | CS8 | CREAD | CLOCAL,
        .c_cc[VMIN] = 1,
        .c_ispeed = (speed_t)baud,
        .c_ospeed = (speed_t)baud,
    };

    if (ioctl(fd, TCSETS2, &line) != 0) {
        if (errno == ENOTTY)
            return problem_set(problem, "%s is not a serial port", device);
        return problem_from_errno(problem, "cannot set up %s", device);
    }

    /* A driver that cannot make a rate takes another and reports success. */
    int actual_baud = serial_baud(fd);

    if (fabs((double)actual_baud / baud - 1) > BAUD_TOLERANCE)
        return problem_set(problem, "%s runs at %d baud when asked for %d; use another adapter",
                           device, actual_baud, baud);
    return true;
}

static bool enable_rs485(int fd, const char *device, struct problem *problem)
{
    struct serial_rs485 mode = {0};

    /* Where the device tree has enabled it, that knows the board's polarity and delays. */
    if (ioctl(fd, TIOCGRS485, &mode) == 0 && (mode.flags & SER_RS485_ENABLED))
        return true;

    mode = (struct serial_rs485){.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND};
    if (ioctl(fd, TIOCSRS485, &mode) != 0 || !(mode.flags & SER_RS485_ENABLED))
        return problem_set(problem,
                           "%s has no kernel RS-485 mode; remove units.kernel_rs485 if the adapter "
                           "switches direction by itself",
                           device);
    return true;
}

/* An FTDI adapter otherwise holds each reply back for 16 ms. Other ports do without. */
static void ask_for_low_latency(int fd)
{
    struct serial_struct port = {0};

    if (ioctl(fd, TIOCGSERIAL, &port) == 0) {
        port.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(fd, TIOCSSERIAL, &port);
    }
}

int serial_open(const char *device, int baud, bool kernel_rs485, struct problem *problem)
{
    int fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0) {
        problem_from_errno(problem, "cannot open %s", device);
        return -1;
    }
    if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        problem_set(problem, "%s is in use by another program", device);
        return close_and_fail(fd);
    }
    if (!set_line(fd, device, baud, problem) ||
        (kernel_rs485 && !enable_rs485(fd, device, problem)))
        return close_and_fail(fd);

    ask_for_low_latency(fd);
    serial_discard_input(fd);
    return fd;
}

void serial_discard_input(int fd)
{
    ioctl(fd, TCFLSH, TCIFLUSH);
}

ssize_t serial_read(int fd, uint8_t *bytes, size_t size)
{
    ssize_t length = read(fd, bytes, size);

    if (length > 0)
        return length;
    return length < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
}

enum send_result serial_send(int fd, const void *bytes, size_t length)
{
    int backlog = 0;

    if (ioctl(fd, TIOCOUTQ, &backlog) != 0 || backlog <= LONGEST_BACKLOG) {
        ssize_t written = write(fd, bytes, length);

        if (written == (ssize_t)length)
            return SEND_DONE;
        if (written < 0 && errno != EAGAIN && errno != EINTR)
            return SEND_GONE;
    }

    ioctl(fd, TCFLSH, TCOFLUSH);
    return SEND_FULL;
}
