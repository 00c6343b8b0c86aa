/* Modbus TCP. libmodbus blocks, so each client has a thread, and a slow one delays only itself. */
#include "bmsd/bridge/listener.h"
#include "bmsd/bridge/seats.h"
#include "bmsd/bridge/stopping.h"
#include "bmsd/bridge/sunspec/sunspec.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/files.h"
#include "bmsd/io/thread.h"

#include <modbus/modbus.h>
#include <stdlib.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

/* Offsets in a request. */
enum {
    AT_PROTOCOL = 2,
    AT_LENGTH = 4,
    AT_UNIT = 6,
    AT_FUNCTION = 7,
    AT_ADDRESS = 8,
    AT_COUNT = 10, /* or the value of a single write */
    AT_BYTE_COUNT = 12,
    AT_VALUES = 13,
};

enum {
    NO_EXCEPTION = 0,
    STOP_CHECK_MS = 500,
};

struct client {
    struct bridge *bridge;
    int fd;
    modbus_t *modbus;
    int length;
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    struct register_map map;
};

static struct seats seats = {.lock = PTHREAD_MUTEX_INITIALIZER, .capacity = SUNSPEC_MAX_CLIENTS};
static int listener_fd = -1;

static int word_at(const struct client *client, int offset)
{
    return client->request[offset] << 8 | client->request[offset + 1];
}

/* An exception cannot be taken for a reading, as "not implemented" can. */
static unsigned prepare_read(struct client *client)
{
    int count = word_at(client, AT_COUNT);
    struct problem unreachable;

    if (count < 1 || count > MODBUS_MAX_READ_REGISTERS)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

    json_t *status = link_status(&client->bridge->link, &unreachable);

    if (status == NULL)
        return MODBUS_EXCEPTION_GATEWAY_TARGET;

    sunspec_fill(&client->map, &client->bridge->settings, status, clock_now_ms());
    json_decref(status);
    return NO_EXCEPTION;
}

static unsigned carry_out_write(struct client *client, int count, int value)
{
    static const unsigned exceptions[] = {
        [OUTCOME_DONE] = NO_EXCEPTION,
        [OUTCOME_REFUSED] = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE,
        [OUTCOME_TOO_OFTEN] = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY,
        [OUTCOME_UNREACHABLE] = MODBUS_EXCEPTION_GATEWAY_TARGET,
    };

    if (!client->bridge->settings.sunspec.writable)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (word_at(client, AT_ADDRESS) != SUNSPEC_ALARM_RESET || count != 1)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    if (value > 1)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (value == 0)
        return NO_EXCEPTION;

    struct answer answer = link_acknowledge(&client->bridge->link);

    json_decref(answer.result);
    return exceptions[answer.outcome];
}

static unsigned carry_out(struct client *client)
{
    switch (client->request[AT_FUNCTION]) {
    case MODBUS_FC_READ_HOLDING_REGISTERS:
        return prepare_read(client);
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
        return carry_out_write(client, 1, word_at(client, AT_COUNT));
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        if (client->request[AT_BYTE_COUNT] != 2 * word_at(client, AT_COUNT))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
        return carry_out_write(client, word_at(client, AT_COUNT), word_at(client, AT_VALUES));
    default:
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
}

/* libmodbus goes by the function, and leaves unread the rest of a request that it does not know. */
static bool receive(struct client *client)
{
    uint8_t rest[MODBUS_TCP_MAX_ADU_LENGTH];

    client->length = modbus_receive(client->modbus, client->request);
    if (client->length <= AT_FUNCTION || word_at(client, AT_PROTOCOL) != 0)
        return false;

    ssize_t left = AT_UNIT + word_at(client, AT_LENGTH) - client->length;

    return left == 0 || (left > 0 && left <= (ssize_t)sizeof rest &&
                         recv(client->fd, rest, (size_t)left, MSG_WAITALL) == left);
}

static bool reply(struct client *client)
{
    /* A write lands in this copy, and is forgotten with it. */
    client->map.count = SUNSPEC_MAX_REGISTERS;

    unsigned exception = carry_out(client);
    modbus_mapping_t mapping = {.start_registers = SUNSPEC_BASE,
                                .nb_registers = client->map.count,
                                .tab_registers = client->map.registers};

    if (exception != NO_EXCEPTION)
        return modbus_reply_exception(client->modbus, client->request, exception) > 0;
    return modbus_reply(client->modbus, client->request, client->length, &mapping) > 0;
}

static void *serve(void *argument)
{
    struct client *client = argument;

    client->modbus = modbus_new_tcp(NULL, 0);
    if (client->modbus != NULL) {
        modbus_set_socket(client->modbus, client->fd);
        modbus_set_indication_timeout(client->modbus, SUNSPEC_IDLE_S, 0);
        modbus_set_byte_timeout(client->modbus, SUNSPEC_PAUSE_S, 0);
        while (receive(client) && reply(client))
            seats_note_request(&seats, client->fd);
        modbus_free(client->modbus);
    }

    seats_leave(&seats, client->fd);
    close(client->fd);
    free(client);
    return NULL;
}

static void welcome(struct bridge *bridge, int fd)
{
    const struct timeval patience = {.tv_sec = SUNSPEC_PAUSE_S};
    struct client *client = calloc(1, sizeof *client);
    struct problem problem;
    pthread_t thread;

    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);

    /* libmodbus waits with select(). */
    if (client != NULL && fd < FD_SETSIZE) {
        client->bridge = bridge;
        client->fd = fd;
        seats_take(&seats, fd);
        if (thread_start(&thread, serve, client, &problem)) {
            pthread_detach(thread);
            return;
        }
        seats_leave(&seats, fd);
    }
    free(client);
    close(fd);
}

static void *keep_accepting(void *bridge)
{
    while (!is_stopping()) {
        if (!wait_readable(listener_fd, clock_now_ms() + STOP_CHECK_MS))
            continue;

        int fd = accept4(listener_fd, NULL, NULL, SOCK_CLOEXEC);

        if (fd >= 0)
            welcome(bridge, fd);
        else
            pause_ms(STOP_CHECK_MS);
    }
    close(listener_fd);
    return NULL;
}

bool sunspec_start(struct bridge *bridge, pthread_t *thread, struct problem *problem)
{
    char address[ADDRESS_SIZE];

    listener_fd =
        listener_open("bridge.sunspec.listen", bridge->settings.sunspec.listen, address, problem);
    if (listener_fd < 0)
        return false;

    say("SunSpec is at %s", address);
    return thread_start(thread, keep_accepting, bridge, problem);
}
