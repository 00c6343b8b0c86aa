#include "bmsd/ctl/client.h"

#include "bmsd/ctl/show.h"
#include "bmsd/io/files.h"
#include "bmsd/io/unix_socket.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum {
    TIMEOUT_S = 5
};

static json_t *exchange(int fd, const char *command, struct problem *problem)
{
    FILE *stream = fdopen(fd, "r");
    json_t *reply = NULL;

    if (stream == NULL) {
        problem_from_errno(problem, "cannot read from bmsd");
        close(fd);
        return NULL;
    }

    errno = 0;
    if (dprintf(fd, "{\"command\": \"%s\"}\n", command) > 0)
        reply = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL);

    if (reply == NULL && errno == EAGAIN)
        problem_set(problem, "bmsd did not answer within %d s", TIMEOUT_S);
    else if (reply == NULL)
        problem_set(problem, "bmsd closed the connection without an answer");
    fclose(stream);
    return reply;
}

json_t *client_ask(const char *socket_path, const char *command, struct problem *problem)
{
    int fd = unix_socket_connect(socket_path, TIMEOUT_S, problem);

    if (fd < 0) {
        if (errno == ENOENT || errno == ECONNREFUSED)
            problem_set(problem, "no bmsd is listening on %s; start it, or name its --socket",
                        socket_path);
        return NULL;
    }

    json_t *reply = exchange(fd, command, problem);
    json_t *result = json_incref(json_object_get(reply, "result"));

    if (reply != NULL && result == NULL)
        problem_set(problem, "%s", field_text(reply, "error"));
    json_decref(reply);
    return result;
}
