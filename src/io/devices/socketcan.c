#include "bmsd/io/devices/socketcan.h"

#include "bmsd/core/settings/settings.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <math.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define BITRATE_TOLERANCE 0.01

enum {
    RESTART_AFTER_BUS_OFF_MS = 100
};

struct link {
    int fd;
    const char *name;
    int bitrate;
    struct ifreq request;
};

/* vcan and the kernel's slcan have no hardware behind them, and no bit rate to set. */
static bool is_controller(const struct link *link)
{
    char path[PATH_SIZE];

    text_format(path, sizeof path, "/sys/class/net/%s/device", link->name);
    return access(path, F_OK) == 0;
}

static bool has_bitrate(const struct link *link)
{
    struct can_bittiming timing = {0};

    return can_get_bittiming(link->name, &timing) == 0 &&
           fabs((double)timing.bitrate / link->bitrate - 1) < BITRATE_TOLERANCE;
}

static bool recovers_by_itself(const struct link *link)
{
    int state = CAN_STATE_BUS_OFF;
    uint32_t restart_ms = 0;

    return can_get_state(link->name, &state) == 0 && state != CAN_STATE_BUS_OFF &&
           can_get_restart_ms(link->name, &restart_ms) == 0 && restart_ms > 0;
}

/* Not libsocketcan's calls for this: they print each refusal, and this one is retried for ever. */
static bool set_up(struct link *link, bool up)
{
    int flags = link->request.ifr_flags;

    link->request.ifr_flags = (short)(up ? flags | IFF_UP : flags & ~IFF_UP);
    return ioctl(link->fd, SIOCSIFFLAGS, &link->request) == 0;
}

/* The link is down, as it has to be for these changes. */
static bool configure(struct link *link, struct problem *problem)
{
    if (is_controller(link)) {
        if (can_set_bitrate(link->name, (uint32_t)link->bitrate) != 0)
            return problem_set(problem, "%s cannot run at %d bit/s", link->name, link->bitrate);

        /* Some USB adapters refuse. Reopening a link that has stalled restarts those too. */
        can_set_restart_ms(link->name, RESTART_AFTER_BUS_OFF_MS);
    }
    return set_up(link, true) || problem_from_errno(problem, "cannot bring %s up", link->name);
}

static bool prepare_link(struct link *link, bool flush, struct problem *problem)
{
    if (ioctl(link->fd, SIOCGIFFLAGS, &link->request) != 0)
        return problem_from_errno(problem, "cannot open %s", link->name);

    bool is_up = (link->request.ifr_flags & IFF_UP) != 0;
    bool is_usable = is_up && (!is_controller(link) || has_bitrate(link));

    if (is_usable && (!is_controller(link) || (!flush && recovers_by_itself(link))))
        return true;
    if (set_up(link, false))
        return configure(link, problem);
    if (is_usable)
        return true;

    return problem_set(problem,
                       "%s is %s, and bmsd may not change that; give it CAP_NET_ADMIN, or run: ip "
                       "link set %s up type can bitrate %d restart-ms %d",
                       link->name, is_up ? "at another bit rate" : "down", link->name,
                       link->bitrate, RESTART_AFTER_BUS_OFF_MS);
}

static bool bind_socket(struct link *link, struct problem *problem)
{
    const can_err_mask_t errors = CAN_ERR_BUSOFF | CAN_ERR_RESTARTED;
    const int on = 1;
    struct ifreq request = link->request;

    if (ioctl(link->fd, SIOCGIFINDEX, &request) != 0)
        return problem_from_errno(problem, "cannot open %s", link->name);

    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = request.ifr_ifindex};

    if (setsockopt(link->fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, &errors, sizeof errors) != 0 ||
        setsockopt(link->fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, &on, sizeof on) != 0 ||
        bind(link->fd, (struct sockaddr *)&address, sizeof address) != 0)
        return problem_from_errno(problem, "cannot use %s for CAN", link->name);
    return true;
}

int socketcan_open(const char *interface, int bitrate, bool flush, struct problem *problem)
{
    struct link link = {.name = interface, .bitrate = bitrate};
    int pending_error = 0;
    socklen_t size = sizeof pending_error;

    text_format(link.request.ifr_name, sizeof link.request.ifr_name, "%s", interface);
    link.fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (link.fd < 0) {
        problem_from_errno(problem, "cannot open %s, as the kernel offers no SocketCAN", interface);
        return -1;
    }

    /* Binding first proves that it is a CAN link, before anything takes it down. */
    if (!bind_socket(&link, problem) || !prepare_link(&link, flush, problem))
        return close_and_fail(link.fd);

    /* The socket has seen the link down. Reading that error clears it. */
    getsockopt(link.fd, SOL_SOCKET, SO_ERROR, &pending_error, &size);
    return link.fd;
}

bool socketcan_describe(const char *interface, char *text, size_t size, bool *is_healthy)
{
    static const char *const names[] = {
        [CAN_STATE_ERROR_ACTIVE] = "error-active, as it should be",
        [CAN_STATE_ERROR_WARNING] = "error-warning",
        [CAN_STATE_ERROR_PASSIVE] = "error-passive",
        [CAN_STATE_BUS_OFF] = "bus-off",
    };
    struct can_bittiming timing = {0};
    int state = CAN_STATE_STOPPED;

    if (!is_controller(&(struct link){.name = interface}) ||
        can_get_state(interface, &state) != 0 || (size_t)state >= LENGTH_OF(names) ||
        can_get_bittiming(interface, &timing) != 0)
        return false;

    text_format(text, size, "%s is up at %u bit/s, and %s", interface, timing.bitrate,
                names[state]);
    *is_healthy = state == CAN_STATE_ERROR_ACTIVE;
    return true;
}

enum send_result socketcan_send(int fd, const struct can_message *message)
{
    struct can_frame frame = {
        .can_id = message->extended ? message->id | CAN_EFF_FLAG : message->id,
        .len = message->length,
    };

    memcpy(frame.data, message->data, sizeof frame.data);
    if (write(fd, &frame, sizeof frame) == (ssize_t)sizeof frame)
        return SEND_DONE;
    return errno == ENOBUFS || errno == EAGAIN || errno == EINTR ? SEND_FULL : SEND_GONE;
}

enum socketcan_news socketcan_receive(int fd, struct can_message *message)
{
    struct can_frame frame = {0};
    struct iovec buffer = {.iov_base = &frame, .iov_len = sizeof frame};
    struct msghdr header = {.msg_iov = &buffer, .msg_iovlen = 1};

    if (recvmsg(fd, &header, 0) < 0)
        return errno == EAGAIN || errno == EINTR ? SOCKETCAN_NOTHING : SOCKETCAN_GONE;

    if (header.msg_flags & MSG_CONFIRM)
        return SOCKETCAN_SENT;
    if (frame.can_id & CAN_ERR_FLAG)
        return (frame.can_id & CAN_ERR_BUSOFF) != 0 ? SOCKETCAN_BUS_OFF : SOCKETCAN_RESTARTED;
    if ((frame.can_id & CAN_RTR_FLAG) || frame.len > CAN_DATA_SIZE)
        return SOCKETCAN_OTHER;

    *message = (struct can_message){
        .id = frame.can_id & CAN_EFF_MASK,
        .extended = (frame.can_id & CAN_EFF_FLAG) != 0,
        .length = frame.len,
    };
    memcpy(message->data, frame.data, frame.len);
    return SOCKETCAN_MESSAGE;
}
