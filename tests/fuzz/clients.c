/* What clients send: on the service port, and on the control socket. */
#include "bmsd/host/api/commands.h"
#include "bmsd/io/unix_socket.h"
#include "fuzz.h"

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>
#include <unistd.h>

/* Whatever a client has changed, bmsd must be able to start with it again. */
static void require_valid_settings(struct daemon *daemon)
{
    static struct settings running;
    struct problem problem;

    REQUIRE(tuning_resolve(&daemon->tuning, &running, &problem));
    REQUIRE(daemon->core.settings.cell.critical_max_v == daemon->at_start.cell.critical_max_v ||
            daemon->tuning.overrides.count > 0);
}

static bool apply(void *owner, const struct changes *changes)
{
    struct problem problem;

    return daemon_change(owner, changes, false, "the service port", &problem);
}

static void require_whole_frames(const uint8_t *reply, size_t length)
{
    struct rec_receiver receiver = {0};
    struct rec_frame frame;
    bool is_whole = true;

    for (size_t index = 0; index < length; index++)
        is_whole = rec_receive(&receiver, reply[index], &frame);
    REQUIRE(is_whole);
}

/* Each line is the payload of a request. */
void fuzz_service_port(struct bytes input)
{
    subject_start(SUBJECT_STRINGS);

    struct daemon *daemon = subject_daemon();
    struct rec_service service = {
        .core = &daemon->core,
        .stored = &daemon->tuning.stored,
        .local_s = 1780000000,
        .error_count = 1,
        .errors = {{.number = 1, .unit = 2, .position = 16, .local_s = 1770000000}},
        .owner = daemon,
        .apply = apply,
    };

    while (input.left > 0) {
        struct rec_frame request = {.destination = REC_MASTER_ADDRESS};
        uint8_t reply[REC_LONGEST_REPLY];
        unsigned revision = daemon->core.settings_revision;

        request.length = (uint8_t)take_line(&input, request.payload, REC_MAX_PAYLOAD);
        require_whole_frames(reply, rec_service_answer(&service, &request, reply));

        bool is_question = request.length == strlen("CMAX?") && request.payload[4] == '?';

        REQUIRE(!is_question || daemon->core.settings_revision == revision);
    }
    require_valid_settings(daemon);
    require_sound_daemon(daemon);
}

/* Runs the loop until the server hangs up. Returns the length of all that it has sent. */
static size_t receive_all(int fd, char *replies, size_t size)
{
    size_t length = 0;

    for (;;) {
        ev_run(EV_DEFAULT, EVRUN_NOWAIT);

        ssize_t received = recv(fd, replies + length, size - length, MSG_DONTWAIT);

        if (received > 0)
            length += (size_t)received;
        else if (received == 0 || errno != EAGAIN)
            return length;
        REQUIRE(length < size);
    }
}

/* Returns how many there are. */
static int require_replies(struct bytes replies)
{
    int count = 0;

    for (; replies.left > 0; count++) {
        const uint8_t *start = replies.next;
        size_t left = replies.left;

        take_line(&replies, NULL, 0);

        json_t *reply = json_loadb((const char *)start, left - replies.left, 0, NULL);

        REQUIRE(json_is_object(json_object_get(reply, "result")) !=
                (json_string_length(json_object_get(reply, "error")) > 0));
        json_decref(reply);
    }
    return count;
}

/* All that one client sends, through the real server on a socket in the scratch directory. */
void fuzz_socket(struct bytes input)
{
    enum {
        LONGEST_INPUT = 2 * MAX_REQUEST_SIZE,
        LONGEST_REPLY = 256 * 1024,
    };
    static char replies[(MAX_REQUESTS_PER_SECOND + 1) * LONGEST_REPLY];
    size_t length = input.left < LONGEST_INPUT ? input.left : LONGEST_INPUT;
    char path[PATH_MAX];
    struct problem problem;

    subject_start(SUBJECT_48V);

    struct daemon *daemon = subject_daemon();

    text_format(path, sizeof path, "%s", scratch_path("socket"));
    daemon->control =
        (struct control_server){.path = path, .owner = daemon, .answer = commands_answer};
    REQUIRE(control_server_start(&daemon->control, -1, &problem));

    int fd = unix_socket_connect(path, 1, &problem);

    REQUIRE(fd >= 0 && write(fd, input.next, length) == (ssize_t)length);
    shutdown(fd, SHUT_WR);

    size_t received = receive_all(fd, replies, sizeof replies);
    int count = require_replies((struct bytes){(const uint8_t *)replies, received});

    REQUIRE(count > 0 || memchr(input.next, '\n', length) == NULL);
    REQUIRE(count <= MAX_REQUESTS_PER_SECOND + 1);
    close(fd);
    control_server_stop(&daemon->control);

    require_valid_settings(daemon);
    require_sound_daemon(daemon);
}
