/* libmicrohttpd, with a thread for each client, so that a slow answer keeps only that one waiting.
 */
#include "bmsd/bridge/http/http.h"
#include "bmsd/bridge/listener.h"
#include "bmsd/bridge/seats.h"

#include <stdlib.h>
#include <string.h>

enum {
    STACK_SIZE = 256 * 1024,

    /* Those that have lost their seat still count for a moment. */
    MOST_CONNECTIONS = 3 * HTTP_MAX_CLIENTS,
};

_Static_assert((int)HTTP_MAX_CLIENTS <= (int)MAX_SEATS, "raise MAX_SEATS");

static struct seats seats = {.lock = PTHREAD_MUTEX_INITIALIZER, .capacity = HTTP_MAX_CLIENTS};

static int fd_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static void on_connection(void *unused, struct MHD_Connection *connection, void **context,
                          enum MHD_ConnectionNotificationCode code)
{
    if (code == MHD_CONNECTION_NOTIFY_STARTED)
        seats_take(&seats, fd_of(connection));
    else
        seats_leave(&seats, fd_of(connection));
}

static enum MHD_Result send_reply(struct MHD_Connection *connection, struct http_reply reply)
{
    if (reply.response == NULL)
        return MHD_NO;

    enum MHD_Result result = MHD_queue_response(connection, reply.code, reply.response);

    MHD_destroy_response(reply.response);
    return result;
}

/* Refuses an announced body before any of it is read. */
static enum MHD_Result check_size(const struct http_request *request)
{
    const char *length = request_header(request, "Content-Length");

    if (length == NULL || strtod(length, NULL) <= HTTP_MAX_BODY_SIZE)
        return MHD_YES;
    return send_reply(
        request->connection,
        reply_error(MHD_HTTP_CONTENT_TOO_LARGE, "a body has at most %d bytes", HTTP_MAX_BODY_SIZE));
}

/* In the middle of a chunked body, hanging up is the only refusal there is. */
static enum MHD_Result take_body(struct http_request *request, const char *bytes, size_t *size)
{
    if (*size > sizeof request->body - request->body_size)
        return MHD_NO;

    memcpy(request->body + request->body_size, bytes, *size);
    request->body_size += *size;
    *size = 0;
    return MHD_YES;
}

/* Called for the headers, for each piece of the body, and once more for the answer. */
static enum MHD_Result on_request(void *bridge, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *bytes,
                                  size_t *size, void **context)
{
    struct http_request *request = *context;

    if (request == NULL) {
        *context = request = malloc(sizeof *request);
        if (request == NULL)
            return MHD_NO;

        *request = (struct http_request){
            .bridge = bridge, .connection = connection, .method = method, .path = path};
        return check_size(request);
    }
    if (*size > 0)
        return take_body(request, bytes, size);

    seats_note_request(&seats, fd_of(connection));
    return send_reply(connection, api_answer(request));
}

static void on_completed(void *unused, struct MHD_Connection *connection, void **context,
                         enum MHD_RequestTerminationCode code)
{
    free(*context);
    *context = NULL;
}

struct MHD_Daemon *http_start(struct bridge *bridge, struct problem *problem)
{
    const unsigned flags =
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC;
    char address[ADDRESS_SIZE];
    int fd = listener_open("bridge.http.listen", bridge->settings.http.listen, address, problem);

    if (fd < 0)
        return NULL;

    /* clang-format off */
    struct MHD_Daemon *server = MHD_start_daemon(
        flags, 0, NULL, NULL, on_request, bridge,
        MHD_OPTION_LISTEN_SOCKET, fd,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, NULL,
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)HTTP_IDLE_S,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HTTP_MAX_HEADER_SIZE,
        MHD_OPTION_THREAD_STACK_SIZE, (size_t)STACK_SIZE,
        MHD_OPTION_END);
    /* clang-format on */

    if (server != NULL)
        say("the dashboard is at http://%s/", address);
    else
        problem_set(problem, "cannot start the HTTP server on %s", address);
    return server;
}

void http_stop(struct MHD_Daemon *server)
{
    MHD_stop_daemon(server);
}
