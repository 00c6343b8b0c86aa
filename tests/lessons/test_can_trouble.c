/*
 * The daemon's side of a SocketCAN link that fails. A socket pair stands for the kernel, and
 * carries frames as <linux/can/error.h> defines them. No real controller or driver is involved.
 */
#include "../support/support.h"
#include "../virtual/stand_ins.h"
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/devices/socketcan.h"

#include <linux/can.h>
#include <linux/can/error.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    LIMITS_ID = 0x351,
    SLOT_MS = 250,
    QUEUE_LENGTH = 10, /* a CAN link's default */
};

static struct daemon host;
static struct controller *const controller = &host.controller;
static struct port *const port = &host.devices.ports[DEVICE_FIRST_BUS + CAN_USER_INVERTER];

static struct kernel {
    int fd;
    bool is_acknowledged; /* otherwise frames stay in the queue */
    bool is_bus_off;      /* likewise, until a restart */
    int openings;
    int flushes;

    struct can_frame queue[QUEUE_LENGTH];
    int queued;

    /* What the inverter has got. It only listens. */
    int delivered;
    int delivered_late;
} kernel;

/* In place of src/io/devices/socketcan.c, where it needs a real link */

int open_pair(const char *interface, int bitrate, bool flush,
              struct problem *problem) __asm__("__wrap_socketcan_open");
enum socketcan_news
receive_with_echoes(int fd, struct can_message *message) __asm__("__wrap_socketcan_receive");
enum socketcan_news receive(int fd,
                            struct can_message *message) __asm__("__real_socketcan_receive");

/* A flush takes the link down and up, which empties its queue and restarts the controller. */
int open_pair(const char *interface, int bitrate, bool flush, struct problem *problem)
{
    int ends[2];

    assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, ends), 0);
    if (kernel.openings++ > 0)
        close(kernel.fd);
    kernel.fd = ends[1];

    if (flush) {
        kernel.flushes++;
        kernel.queued = 0;
        kernel.is_bus_off = false;
    }
    return ends[0];
}

/* Only a CAN socket can flag an echo with MSG_CONFIRM, so here it is known by its ID. */
enum socketcan_news receive_with_echoes(int fd, struct can_message *message)
{
    enum socketcan_news news = receive(fd, message);

    return news == SOCKETCAN_MESSAGE && message->id == LIMITS_ID ? SOCKETCAN_SENT : news;
}

/* The state directory's lock would outlast the start that took it. */
int lock_nothing(int fd, int operation) __asm__("__wrap_flock");

int lock_nothing(int fd, int operation)
{
    return 0;
}

/* The kernel */

static void hand_to_daemon(const struct can_frame *frame)
{
    assert_int_equal(write(kernel.fd, frame, sizeof *frame), sizeof *frame);
    port->driver->readable(port);
}

static void go_bus_off(canid_t other_errors)
{
    kernel.is_bus_off = true;
    hand_to_daemon(&(struct can_frame){.can_id = CAN_ERR_FLAG | CAN_ERR_BUSOFF | other_errors,
                                       .len = CAN_ERR_DLC});
}

/* What the controller held is lost, and never confirmed. */
static void restart_controller(void)
{
    kernel.is_bus_off = false;
    kernel.queued = 0;
    hand_to_daemon(
        &(struct can_frame){.can_id = CAN_ERR_FLAG | CAN_ERR_RESTARTED, .len = CAN_ERR_DLC});
}

static void transmit(void)
{
    struct can_frame frame;

    while (read(kernel.fd, &frame, sizeof frame) > 0) {
        assert_in_range(kernel.queued, 0, QUEUE_LENGTH - 1);
        kernel.queue[kernel.queued++] = frame;
    }
    if (!kernel.is_acknowledged || kernel.is_bus_off)
        return;

    for (int index = 0; index < kernel.queued; index++) {
        int64_t made_ms = 0;

        memcpy(&made_ms, kernel.queue[index].data, sizeof made_ms);
        assert_true(virtual_now_ms - made_ms <= 5000 + SLOT_MS);
        kernel.delivered++;
        kernel.delivered_late += made_ms < virtual_now_ms ? 1 : 0;
        hand_to_daemon(&kernel.queue[index]);
    }
    kernel.queued = 0;
}

/* The daemon */

/* The port's pause before it opens again is one slot long. */
static void tend_port(void)
{
    if (ev_is_active(&port->retry)) {
        ev_timer_stop(EV_DEFAULT, &port->retry);
        ev_invoke(EV_DEFAULT, &port->retry, EV_TIMER);
    }
    virtual_worker_finish(&port->worker);
}

/*
 * In each slot, a frame of limits that carries the time at which it was made. No unit is ever read,
 * so the controller makes no frames of its own.
 */
static void run(int64_t duration_ms)
{
    for (int64_t end_ms = virtual_now_ms + duration_ms; virtual_now_ms < end_ms;) {
        struct effect effect = {.frame = {.id = LIMITS_ID, .length = sizeof virtual_now_ms}};

        virtual_now_ms += SLOT_MS;
        tend_port();
        daemon_take(&host, (struct controller_input){.kind = GOT_TIME});

        memcpy(effect.frame.data, &virtual_now_ms, sizeof virtual_now_ms);
        if (can_link_send_perishable(controller, CAN_USER_INVERTER, &effect))
            can_bus_send(port, &effect.frame);
        daemon_settle(&host);
        transmit();
    }
}

static const char *trouble(void)
{
    return can_link_trouble(controller, CAN_USER_INVERTER);
}

static void start(void)
{
    struct settings settings = make_settings("");
    struct problem problem;

    if (kernel.openings > 0) {
        devices_stop(&host.devices);
        close(port->fd);
        close(kernel.fd);
    }
    memset(&host, 0, sizeof host);
    host.paths.state_directory = scratch_directory();
    host.paths.socket = "/nonexistent/socket";
    virtual_log = (struct virtual_log){.subject = "can0"};
    kernel = (struct kernel){.is_acknowledged = true};

    assert_true(daemon_start(&host, &settings, NULL, &problem));
    run(10000);
    assert_int_equal(kernel.delivered, 10000 / SLOT_MS);
    assert_int_equal(virtual_log.lines, 0);
}

static void assert_one_line_of_trouble(const char *words)
{
    assert_int_equal(virtual_log.lines, 1);
    assert_holds(virtual_log.last, words);
}

/* Every slot of the next second delivers, and nothing that was made earlier. */
static void assert_frames_are_back(void)
{
    assert_null(trouble());
    assert_int_equal(virtual_log.lines, 2);
    assert_holds(virtual_log.last, "can0: frames get out again");

    kernel.delivered = kernel.delivered_late = 0;
    run(1000);
    assert_int_equal(kernel.delivered, 1000 / SLOT_MS);
    assert_int_equal(kernel.delivered_late, 0);
}

TEST(a_bus_off_is_reported_and_frames_resume_when_the_kernel_restarts_the_controller)
{
    /* Drivers add what they know of the cause. */
    const canid_t other_errors[] = {0, CAN_ERR_CRTL | CAN_ERR_PROT};

    for (size_t index = 0; index < LENGTH_OF(other_errors); index++) {
        start();
        go_bus_off(other_errors[index]);
        run(500);
        assert_one_line_of_trouble("can0: the controller went bus-off");

        /* A restart alone is no proof that the bus works. */
        restart_controller();
        assert_holds(trouble(), "bus-off");

        run(SLOT_MS);
        assert_frames_are_back();
        assert_int_equal(kernel.openings, 1);
    }
}

TEST(a_controller_that_stays_bus_off_is_restarted_after_5_s)
{
    start();
    go_bus_off(0);
    run(5000);
    assert_one_line_of_trouble("bus-off");
    assert_int_equal(kernel.flushes, 0);

    run(1000);
    assert_int_equal(kernel.flushes, 1);
    assert_int_equal(kernel.delivered_late, 0);
    assert_frames_are_back();
}

TEST(ten_minutes_of_one_bus_off_after_another_make_one_line)
{
    start();
    for (int slot = 0; slot < 600000 / SLOT_MS; slot++) {
        go_bus_off(0);
        run(SLOT_MS);
        restart_controller();
    }
    assert_one_line_of_trouble("bus-off");

    run(SLOT_MS);
    assert_frames_are_back();
}

TEST(ten_minutes_unplugged_make_one_line_and_leave_at_most_two_old_frames)
{
    start();
    kernel.is_acknowledged = false;
    run(600000);
    assert_one_line_of_trouble("can0: frames do not get out");

    kernel.is_acknowledged = true;
    run(1000);
    assert_in_range(kernel.delivered_late, 0, 2);
    assert_frames_are_back();
}

/* The inverter's own frames have IDs that error frames can have as their bits. */
TEST(an_error_frame_is_not_taken_for_a_message_with_the_same_bits)
{
    const canid_t keep_alive_id = 0x305;
    const int64_t *heard_ms = &controller->equipment.equipment.inverter_heard_ms;

    start();
    hand_to_daemon(&(struct can_frame){.can_id = CAN_ERR_FLAG | keep_alive_id, .len = CAN_ERR_DLC});
    assert_int_equal(*heard_ms, LONG_AGO_MS);

    hand_to_daemon(&(struct can_frame){.can_id = keep_alive_id, .len = CAN_ERR_DLC});
    assert_int_equal(*heard_ms, virtual_now_ms);

    hand_to_daemon(&(struct can_frame){.can_id = CAN_ERR_BUSOFF, .len = CAN_ERR_DLC});
    assert_null(trouble());
}
