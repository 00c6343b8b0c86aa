/*
 * The daemon's side of a SocketCAN link that fails. A socket pair stands for the kernel, and
 * carries frames as <linux/can/error.h> defines them. No real controller or driver is involved.
 */
#include "../support/support.h"
#include "../virtual/stand_ins.h"
#include "bmsd/daemon/devices/can_bus.h"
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

static struct event_log events;
static struct can_bus bus;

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

static int messages_taken;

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

/* The kernel */

static void hand_to_daemon(const struct can_frame *frame)
{
    assert_int_equal(write(kernel.fd, frame, sizeof *frame), sizeof *frame);
    bus.port.readable(bus.port.owner);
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
    if (ev_is_active(&bus.port.retry)) {
        ev_timer_stop(EV_DEFAULT, &bus.port.retry);
        ev_invoke(EV_DEFAULT, &bus.port.retry, EV_TIMER);
    }
    virtual_worker_finish(&bus.port.worker);
}

/* In each slot, a frame of limits that carries the time at which it was made. */
static void run(int64_t duration_ms)
{
    for (int64_t end_ms = virtual_now_ms + duration_ms; virtual_now_ms < end_ms;) {
        struct can_message limits = {.id = LIMITS_ID, .length = sizeof virtual_now_ms};

        virtual_now_ms += SLOT_MS;
        tend_port();
        memcpy(limits.data, &virtual_now_ms, sizeof virtual_now_ms);
        can_bus_send_perishable(&bus, &limits);
        transmit();
    }
}

static void take_message(void *owner, const struct can_bus *from, const struct can_message *message)
{
    messages_taken++;
}

static void start(void)
{
    static const struct can_settings settings = {.interface = "can0", .bitrate = 500000};
    struct problem problem;

    if (kernel.openings > 0) {
        port_stop(&bus.port);
        close(bus.port.fd);
        close(kernel.fd);
    }
    memset(&events, 0, sizeof events);
    virtual_log = (struct virtual_log){0};
    kernel = (struct kernel){.is_acknowledged = true};
    messages_taken = 0;
    bus = (struct can_bus){.settings = &settings,
                           .perishable_senders = 1,
                           .events = &events,
                           .take_message = take_message};

    assert_true(can_bus_start(&bus, &problem));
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
    assert_null(can_bus_trouble(&bus));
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
        assert_holds(can_bus_trouble(&bus), "bus-off");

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

TEST(an_error_frame_is_not_taken_for_a_message_with_the_same_bits)
{
    start();
    go_bus_off(0);
    restart_controller();
    assert_int_equal(messages_taken, 0);

    run(SLOT_MS);
    hand_to_daemon(&(struct can_frame){.can_id = CAN_ERR_BUSOFF, .len = CAN_ERR_DLC});
    assert_int_equal(messages_taken, 1);
    assert_null(can_bus_trouble(&bus));
}
