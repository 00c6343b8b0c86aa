/* What clients send: on the service port, and on the control socket. */
#include "bmsd/host/api/commands.h"
#include "bmsd/io/unix_socket.h"
#include "fuzz.h"

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>
#include <unistd.h>

/* Whatever a client has changed, bmsd must be able to start with it again. */
static void require_valid_settings(void)
{
    static struct settings running;
    struct controller *controller = &rig.controller;
    struct problem problem;

    REQUIRE(tuning_resolve(&controller->tuning, &running, &problem));
    REQUIRE(controller->core.settings.cell.critical_max_v ==
                controller->at_start.cell.critical_max_v ||
            controller->tuning.overrides.count > 0);
}

static void require_whole_frames(struct rig *host, const struct effect *effect)
{
    struct rec_receiver receiver = {0};
    struct rec_frame frame;
    bool is_whole = true;

    if (effect->kind != EFFECT_SEND_BYTES)
        return;
    for (size_t index = 0; index < effect->length; index++)
        is_whole = rec_receive(&receiver, effect->bytes[index], &frame);
    REQUIRE(is_whole);
}

/* Each line is the payload of a request. */
void fuzz_service_port(struct bytes input)
{
    subject_start(SUBJECT_STRINGS);
    story("sensor 2 1 reads 60\nwait 4"); /* for an error in the log */
    rig.watch = require_whole_frames;

    while (input.left > 0) {
        struct rec_frame request = {.destination = REC_MASTER_ADDRESS};
        uint8_t bytes[REC_MAX_FRAME];
        unsigned revision = rig.controller.core.settings_revision;

        request.length = (uint8_t)take_line(&input, request.payload, REC_MAX_PAYLOAD);
        for (size_t index = 0, length = rec_frame_encode(&request, bytes); index < length; index++)
            rig_take(&rig, (struct controller_input){GOT_SERVICE_BYTE, .byte = bytes[index]});

        bool is_question = request.length == strlen("CMAX?") && request.payload[4] == '?';

        REQUIRE(!is_question || rig.controller.core.settings_revision == revision);
    }
    require_valid_settings();
    require_sound_controller();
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

static json_t *answer(void *owner, const json_t *request, enum peer peer, struct problem *problem)
{
    return commands_answer(&((struct rig *)owner)->host, request, peer, problem);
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
    static struct control_server server;
    char path[PATH_MAX];
    struct problem problem;

    subject_start(SUBJECT_48V);

    text_format(path, sizeof path, "%s", scratch_path("socket"));
    server = (struct control_server){.path = path, .owner = &rig, .answer = answer};
    REQUIRE(control_server_start(&server, -1, &problem));

    int fd = unix_socket_connect(path, 1, &problem);

    REQUIRE(fd >= 0 && write(fd, input.next, length) == (ssize_t)length);
    shutdown(fd, SHUT_WR);

    size_t received = receive_all(fd, replies, sizeof replies);
    int count = require_replies((struct bytes){(const uint8_t *)replies, received});

    REQUIRE(count > 0 || memchr(input.next, '\n', length) == NULL);
    REQUIRE(count <= MAX_REQUESTS_PER_SECOND + 1);
    close(fd);
    control_server_stop(&server);

    require_valid_settings();
    require_sound_controller();
}
