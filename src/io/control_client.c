#include "bmsd/io/control_client.h"

#include "bmsd/io/files.h"
#include "bmsd/io/json_fields.h"
#include "bmsd/io/unix_socket.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum {
    TIMEOUT_S = 5
};

static json_t *exchange(int fd, const json_t *request, struct problem *problem)
{
    FILE *stream = fdopen(fd, "r");
    json_t *reply = NULL;

    if (stream == NULL) {
        problem_from_errno(problem, "cannot read from bmsd");
        close(fd);
        return NULL;
    }

    errno = 0;
    if (json_dumpfd(request, fd, JSON_COMPACT) == 0 && file_write_text(fd, "\n"))
        reply = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL);

    if (reply == NULL && errno == EAGAIN)
        problem_set(problem, "bmsd did not answer within %d s", TIMEOUT_S);
    else if (reply == NULL)
        problem_set(problem, "bmsd closed the connection without an answer");
    fclose(stream);
    return reply;
}

/* Takes over `reply`. */
static json_t *result_of(json_t *reply, struct problem *problem)
{
    json_t *result = NULL;

    if (field_number(reply, "protocol") != CONTROL_PROTOCOL_VERSION)
        problem_set(problem,
                    "bmsd speaks protocol %g and this program %d; install the same release of both",
                    field_number(reply, "protocol"), CONTROL_PROTOCOL_VERSION);
    else if ((result = json_incref(json_object_get(reply, "result"))) == NULL)
        problem_set(problem, "%s", field_text(reply, "error"));

    json_decref(reply);
    return result;
}

json_t *client_ask(const char *socket_path, json_t *request, struct problem *problem)
{
    int fd = unix_socket_connect(socket_path, TIMEOUT_S, problem);
    int error = fd < 0 ? errno : EIO;
    json_t *reply = fd >= 0 ? exchange(fd, request, problem) : NULL;
    json_t *result = NULL;

    if (reply != NULL) {
        result = result_of(reply, problem);
        error = 0;
    } else if (error == ENOENT || error == ECONNREFUSED) {
        problem_set(problem, "no bmsd is listening on %s; start it, or name its --socket",
                    socket_path);
    }

    json_decref(request);
    errno = error;
    return result;
}
