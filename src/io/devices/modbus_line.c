#include "bmsd/io/devices/modbus_line.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <modbus/modbus.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>

enum {
    /* A USB adapter can pause for 16 ms in the middle of a frame. */
    QUIET_MS = 30
};

_Static_assert(MODBUS_FRAME_SIZE >= MODBUS_MAX_ADU_LENGTH, "libmodbus could overrun a frame");

bool modbus_line_init(struct modbus_line *line, int baud, struct problem *problem)
{
    *line = (struct modbus_line){.context = modbus_new_rtu("-", baud, 'N', 8, 1), .baud = baud};
    if (line->context == NULL)
        return problem_from_errno(problem, "cannot set up libmodbus");

    /* One deadline for the whole reply, or a trickle of noise could hold the line for minutes. */
    modbus_set_byte_timeout(line->context, 0, 0);
    return true;
}

void modbus_line_free(struct modbus_line *line)
{
    modbus_free(line->context);
    line->context = NULL;
}

/* Talking into the rest of a garbled frame would garble the next one too. */
static enum reply_outcome wait_for_quiet(int fd, int64_t deadline_ms)
{
    uint8_t bytes[MODBUS_FRAME_SIZE];

    while (wait_readable(fd, earlier(deadline_ms, clock_now_ms() + QUIET_MS))) {
        if (serial_read(fd, bytes, sizeof bytes) < 0)
            return OUTCOME_PORT_GONE;
    }
    return OUTCOME_GARBLED;
}

static enum reply_outcome outcome_of_error(int error, int fd, int64_t deadline_ms)
{
    if (error == ETIMEDOUT || error == EAGAIN)
        return OUTCOME_SILENT;
    return error >= MODBUS_ENOBASE ? wait_for_quiet(fd, deadline_ms) : OUTCOME_PORT_GONE;
}

static bool skip_echo(int fd, const uint8_t *request, int64_t deadline_ms)
{
    uint8_t echo[MODBUS_REQUEST_SIZE + MODBUS_CRC_SIZE];

    for (size_t index = 0; index < sizeof echo; index++) {
        if (!wait_readable(fd, deadline_ms) || serial_read(fd, &echo[index], 1) != 1)
            return false;
    }
    return memcmp(echo, request, MODBUS_REQUEST_SIZE) == 0;
}

/* Of a frame that has failed. libmodbus has read at least a reply with no data, if there is one. */
static bool is_echo(const uint8_t *frame, const uint8_t *request)
{
    return memcmp(frame, request, MODBUS_HEADER_SIZE + MODBUS_CRC_SIZE) == 0;
}

static size_t reply_size(const struct modbus_request *request)
{
    return MODBUS_HEADER_SIZE + modbus_data_size(request) + MODBUS_CRC_SIZE;
}

/* An adapter hands bytes over in a piece each millisecond, and libmodbus would wake for each. */
static void sleep_through(const struct modbus_line *line, size_t bytes, int64_t deadline_ms)
{
    int64_t rest_ms = wire_time_us(bytes, line->baud) / 1000 + 2;

    if (clock_now_ms() + rest_ms + QUIET_MS < deadline_ms)
        poll(NULL, 0, (int)rest_ms);
}

/* A module that was slow to begin its reply has not finished it yet. */
static void wait_for_whole_reply(const struct modbus_line *line, int fd, size_t size,
                                 int64_t deadline_ms)
{
    int waiting = 0;

    if (wait_readable(fd, deadline_ms) && ioctl(fd, FIONREAD, &waiting) == 0 && waiting > 0 &&
        (size_t)waiting < size)
        sleep_through(line, size - (size_t)waiting, deadline_ms);
}

/* Late replies to earlier requests, from this module or another, are passed over. */
static void receive(struct modbus_line *line, const struct modbus_request *request,
                    const uint8_t *sent, int64_t deadline_ms, struct modbus_answer *answer)
{
    int64_t left_ms = 0;

    while ((left_ms = deadline_ms - clock_now_ms()) > 0) {
        uint8_t frame[MODBUS_FRAME_SIZE] = {0};

        modbus_set_response_timeout(line->context, (uint32_t)(left_ms / 1000),
                                    (uint32_t)(left_ms % 1000 * 1000));

        int length = modbus_receive_confirmation(line->context, frame);

        if (length < 0) {
            answer->outcome =
                outcome_of_error(errno, modbus_get_socket(line->context), deadline_ms);
            line->echoes = line->echoes || is_echo(frame, sent);
            return;
        }
        if (modbus_accept(request, frame, (size_t)length, answer))
            return;
    }
}

void modbus_line_exchange(struct modbus_line *line, int fd, const struct modbus_request *request,
                          struct modbus_answer *answer)
{
    uint8_t bytes[MODBUS_REQUEST_SIZE];

    modbus_request_encode(request, bytes);
    modbus_set_socket(line->context, fd);
    modbus_set_slave(line->context, request->address);
    modbus_flush(line->context);

    /* Raw, since libmodbus's own reads give up at the first frame that is not theirs. */
    int sent = modbus_send_raw_request(line->context, bytes, sizeof bytes);
    int error = errno;
    int64_t deadline_ms = clock_now_ms() + modbus_timeout_ms(request, line->baud);

    answer->outcome = OUTCOME_SILENT;
    if (sent < 0) {
        answer->outcome = outcome_of_error(error, fd, deadline_ms);
        return;
    }

    sleep_through(line, (size_t)sent + reply_size(request), deadline_ms);
    if (line->echoes && !skip_echo(fd, bytes, deadline_ms)) {
        line->echoes = false;
        answer->outcome = wait_for_quiet(fd, deadline_ms);
    } else {
        wait_for_whole_reply(line, fd, reply_size(request), deadline_ms);
        receive(line, request, bytes, deadline_ms, answer);
    }
}
