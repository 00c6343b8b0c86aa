/* A ppoll loop rather than libev's: a byte at 115200 baud lasts 87 µs, and libev counts in ms. */
#include "bmsd/sim/live/live.h"

#include "bmsd/core/base/timing.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/sim/live/endpoint.h"
#include "bmsd/sim/live/gpio_sim.h"
#include "bmsd/sim/live/live_adc.h"

#include <poll.h>
#include <signal.h>
#include <unistd.h>

enum {
    TICK_US = 10000,
    /* A USB adapter hands over what it has once a millisecond. */
    BATCH_US = 1000,
};

struct live {
    struct world *world;
    struct scenario *scenario;
    const struct live_options *options;

    struct endpoint serial;
    struct endpoint buses[CAN_USER_COUNT];
    int64_t gpio_due_us;

    int stdin_fd;
    size_t line_length;
    char line[2 * MAX_ACTION_LENGTH];
};

static volatile sig_atomic_t interrupted;

static void on_signal(int signal)
{
    interrupted = 1;
}

static bool open_bus(struct live *live, enum can_user bus, const struct can_settings *settings,
                     struct problem *problem)
{
    const char *device = slcan_device(settings->interface);
    const char *interface = live->options->can != NULL ? live->options->can : settings->interface;

    if (device != NULL)
        return endpoint_open_pty(&live->buses[bus], device, settings->slcan_baud, problem);
    return endpoint_open_socketcan(&live->buses[bus], interface, settings->bitrate, problem);
}

static bool open_buses(struct live *live, struct problem *problem)
{
    const struct world *world = live->world;
    const struct settings *settings = &world->settings;

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        if (world->buses[bus] == bus &&
            !open_bus(live, bus, can_user_settings(settings, bus), problem))
            return false;
    }

    return settings->outputs.driver != OUTPUT_DRIVER_GPIO || live->options->gpio_sim != NULL ||
           problem_set(problem, "the simulator cannot see GPIO lines; use --gpio-sim, or "
                                "outputs.driver = \"canopen\"");
}

static bool follow_adapter(struct live *live, struct problem *problem)
{
    const struct settings *settings = &live->world->settings;

    if (live->world->adapter_unplugged)
        endpoint_close(&live->serial);
    if (live->world->adapter_unplugged || live->serial.fd >= 0)
        return true;

    if (live->options->serial == NULL)
        return endpoint_open_pty(&live->serial, settings->units.device, settings->units.baud,
                                 problem);
    live->serial.fd = serial_open(live->options->serial, settings->units.baud, false, problem);
    return live->serial.fd >= 0;
}

/* Timed to the microsecond, on the trace's own clock. */
static void trace_wire(const struct live *live, int64_t at_us, const char *what,
                       const uint8_t *bytes, size_t length)
{
    FILE *trace = live->world->trace;

    if (!live->options->traces_wire || length == 0)
        return;

    fprintf(trace, "%.6f  wire %s ", (double)(at_us - live->world->started_ms * 1000) / 1e6, what);
    for (size_t index = 0; index < length; index++)
        fprintf(trace, "%02X", bytes[index]);
    fputc('\n', trace);
}

static void run_serial(struct live *live, int64_t now_us)
{
    struct world *world = live->world;
    uint8_t bytes[2 * REC_MAX_FRAME];
    ssize_t length = live->serial.fd >= 0 ? serial_read(live->serial.fd, bytes, sizeof bytes) : 0;

    trace_wire(live, now_us, "request", bytes, length > 0 ? (size_t)length : 0);

    /* A pty carries bytes at any speed setting. Real units would hear only noise. */
    if (length > 0 && serial_baud(live->serial.fd) == world->units.baud)
        world_take_serial(world, bytes, (size_t)length, now_us);

    size_t due = sim_units_transmit(&world->units, now_us, bytes, sizeof bytes);
    int64_t sent_us = clock_now_us();

    endpoint_send_bytes(&live->serial, bytes, due);
    trace_wire(live, sent_us, "reply", bytes, due);
}

static void receive_can(struct live *live)
{
    struct can_message message;
    char id[NAME_SIZE];

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (endpoint_receive_can(&live->buses[bus], &message)) {
            text_format(id, sizeof id, "%03X", message.id);
            trace_wire(live, clock_now_us(), id, message.data, message.length);
            world_take_can(live->world, bus, &message);
        }
    }
}

static void send_can(struct live *live)
{
    struct can_message message;

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (world_give_can(live->world, bus, &message))
            endpoint_send_can(&live->buses[bus], &message);
    }
}

static bool run_gpio(struct live *live, int64_t now_us, struct problem *problem)
{
    if (live->world->settings.outputs.driver != OUTPUT_DRIVER_GPIO || now_us < live->gpio_due_us)
        return true;

    live->gpio_due_us = now_us + TICK_US;
    return gpio_sim_exchange(live->options->gpio_sim, live->world, problem);
}

/* A line that is typed wrongly gets its message and ends nothing. */
static void read_stdin(struct live *live)
{
    struct problem problem;
    char letter = '\n';

    if (read(live->stdin_fd, &letter, 1) != 1)
        live->stdin_fd = -1;

    if (letter != '\n') {
        if (live->line_length < sizeof live->line - 1)
            live->line[live->line_length++] = letter;
        return;
    }

    live->line[live->line_length] = '\0';
    live->line_length = 0;
    if (!scenario_add(live->scenario, live->line, &problem))
        fprintf(stderr, "bmsd-sim: %s\n", problem.text);
}

static void wait_for_work(struct live *live)
{
    const struct sim_units *units = &live->world->units;
    struct pollfd watched[2 + CAN_USER_COUNT] = {
        {.fd = live->stdin_fd, .events = POLLIN},
        {.fd = live->serial.fd, .events = POLLIN},
    };
    int64_t now_us = clock_now_us();
    int64_t batch_us = earlier(sim_units_next_byte_us(units), now_us + TICK_US) + BATCH_US;
    int64_t wake_us = earlier(batch_us, sim_units_next_end_us(units));
    struct timespec timeout = {.tv_nsec = wake_us > now_us ? (long)(wake_us - now_us) * 1000 : 0};

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++)
        watched[2 + bus] = (struct pollfd){.fd = live->buses[bus].fd, .events = POLLIN};

    if (ppoll(watched, LENGTH_OF(watched), &timeout, NULL) > 0 && watched[0].revents != 0)
        read_stdin(live);
}

static bool run_loop(struct live *live, struct problem *problem)
{
    while (!interrupted) {
        int64_t now_us = clock_now_us();

        /* Frames first: a heartbeat that waited while this process did not run was in time. */
        live->world->now_ms = now_us / 1000;
        receive_can(live);
        world_advance(live->world, now_us / 1000);

        enum scenario_status status = scenario_play(live->scenario, live->world);

        if (status == SCENARIO_ENDED)
            break;
        if (status == SCENARIO_FAILED)
            return scenario_explain_failure(live->scenario, problem);
        if (!follow_adapter(live, problem) || !run_gpio(live, now_us, problem) ||
            !live_adc_follow(live->world, problem))
            return false;

        run_serial(live, now_us);
        send_can(live);
        wait_for_work(live);
    }
    return true;
}

bool live_run(struct world *world, struct scenario *scenario, const struct live_options *options,
              struct problem *problem)
{
    struct live live = {
        .world = world,
        .scenario = scenario,
        .options = options,
        .serial = CLOSED_ENDPOINT,
        .stdin_fd = options->reads_stdin ? STDIN_FILENO : -1,
    };

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++)
        live.buses[bus] = CLOSED_ENDPOINT;

    signal(SIGTERM, on_signal);
    signal(SIGINT, on_signal);

    bool succeeded = follow_adapter(&live, problem) && open_buses(&live, problem);

    if (succeeded) {
        world_say(world, "ready on %s", world->settings.units.device);
        succeeded = run_loop(&live, problem);
    }

    endpoint_close(&live.serial);
    for (int bus = 0; bus < CAN_USER_COUNT; bus++)
        endpoint_close(&live.buses[bus]);
    return succeeded;
}
