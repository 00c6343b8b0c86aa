#include "bmsd/daemon/api/control_server.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/json_fields.h"
#include "bmsd/io/json_text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Enough digits for anything that a unit's binary32 holds, and no noise beyond them. */
#define REPLY_FORMAT (JSON_COMPACT | JSON_REAL_PRECISION(10))

static void drop(struct control_client *client)
{
    ev_io_stop(EV_DEFAULT, &client->watcher);
    ev_timer_stop(EV_DEFAULT, &client->idle);
    close(client->watcher.fd);
    free(client->reply);
    *client = (struct control_client){0};
}

static void wait_for(struct control_client *client, int events)
{
    ev_io_stop(EV_DEFAULT, &client->watcher);
    ev_io_modify(&client->watcher, events);
    ev_io_start(EV_DEFAULT, &client->watcher);
}

/* Takes over `result`. */
static void queue_reply(struct control_client *client, json_t *result,
                        const struct problem *problem)
{
    json_t *reply = json_pack("{s:i, s:o}", "protocol", CONTROL_PROTOCOL_VERSION,
                              result != NULL ? "result" : "error",
                              result != NULL ? result : text_json(problem->text));

    client->reply = json_dumps(reply, REPLY_FORMAT);
    json_decref(reply);
    if (client->reply == NULL) {
        drop(client);
        return;
    }

    /* The line end takes the place of the NUL. */
    client->reply_length = strlen(client->reply) + 1;
    client->reply[client->reply_length - 1] = '\n';
    client->reply_sent = 0;
    wait_for(client, EV_WRITE);
}

static void refuse_and_drop(struct control_client *client, const struct problem *problem)
{
    client->is_last_reply = true;
    queue_reply(client, NULL, problem);
}

static bool is_within_budget(struct control_client *client)
{
    struct request_budget *budget = &client->server->budgets[client->peer];

    if (client->active_ms - budget->since_ms >= 1000)
        *budget = (struct request_budget){.since_ms = client->active_ms};
    return budget->used++ < MAX_REQUESTS_PER_SECOND;
}

/* A bridge that was started by hand has its owner's rights, and gives them up with this. */
static enum peer peer_for(const struct control_client *client, const json_t *request)
{
    return client->peer == PEER_OWNER && field_is_true(request, "remote") ? PEER_BRIDGE
                                                                          : client->peer;
}

static void answer_line(struct control_client *client, size_t length)
{
    struct control_server *server = client->server;
    struct problem problem = {"out of memory"};
    json_t *result = NULL;
    json_error_t error;
    json_t *request = json_loadb(client->request, length, 0, &error);

    client->request_length -= length;
    memmove(client->request, client->request + length, client->request_length);

    if (request != NULL)
        result = server->answer(server->owner, request, peer_for(client, request), &problem);
    else
        problem_set(&problem, "the request is not JSON: %s", error.text);
    json_decref(request);
    queue_reply(client, result, &problem);
}

/* Answers one request at most, so that the rest of the loop runs between any two. */
static void serve(struct control_client *client)
{
    const char *end = memchr(client->request, '\n', client->request_length);
    struct problem problem;

    if (end == NULL && client->request_length < sizeof client->request) {
        wait_for(client, EV_READ);
        return;
    }

    client->active_ms = clock_now_ms();
    ev_timer_again(EV_DEFAULT, &client->idle);

    if (end == NULL) {
        problem_set(&problem, "a request is one line of at most %d bytes", MAX_REQUEST_SIZE);
        refuse_and_drop(client, &problem);
    } else if (!is_within_budget(client)) {
        problem_set(&problem, "more than %d requests a second", MAX_REQUESTS_PER_SECOND);
        refuse_and_drop(client, &problem);
    } else {
        answer_line(client, (size_t)(end - client->request) + 1);
    }
}

static void read_request(struct control_client *client)
{
    ssize_t length = read(client->watcher.fd, client->request + client->request_length,
                          sizeof client->request - client->request_length);

    if (length > 0) {
        client->request_length += (size_t)length;
        serve(client);
    } else if (length == 0 || errno != EAGAIN) {
        drop(client);
    }
}

static void write_reply(struct control_client *client)
{
    ssize_t length = send(client->watcher.fd, client->reply + client->reply_sent,
                          client->reply_length - client->reply_sent, MSG_NOSIGNAL);

    if (length < 0) {
        if (errno != EAGAIN)
            drop(client);
        return;
    }

    client->reply_sent += (size_t)length;
    if (client->reply_sent < client->reply_length)
        return;

    free(client->reply);
    client->reply = NULL;
    if (client->is_last_reply)
        drop(client);
    else
        serve(client);
}

static void on_client(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct control_client *client = watcher->data;

    if (client->reply != NULL)
        write_reply(client);
    else
        read_request(client);
}

static void on_idle(struct ev_loop *loop, ev_timer *timer, int events)
{
    drop(timer->data);
}

static bool is_more_expendable(const struct control_client *client,
                               const struct control_client *than)
{
    if (client->peer != than->peer)
        return client->peer < than->peer;
    return client->active_ms < than->active_ms;
}

/* When all places are taken the client idle for longest makes room, but not for a lesser one. */
static struct control_client *make_room(struct control_server *server, enum peer peer)
{
    struct control_client *victim = &server->clients[0];

    for (int index = 0; index < MAX_CLIENTS; index++) {
        struct control_client *client = &server->clients[index];

        if (client->server == NULL)
            return client;
        if (is_more_expendable(client, victim))
            victim = client;
    }

    if (victim->peer > peer)
        return NULL;
    drop(victim);
    return victim;
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct control_server *server = watcher->data;
    int fd = accept4(watcher->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd < 0)
        return;

    enum peer peer = unix_socket_peer(fd, server->groups);
    struct control_client *client = make_room(server, peer);

    if (client == NULL) {
        close(fd);
        return;
    }

    client->server = server;
    client->peer = peer;
    client->active_ms = clock_now_ms();

    ev_io_init(&client->watcher, on_client, fd, EV_READ);
    ev_set_priority(&client->watcher, EV_MINPRI);
    client->watcher.data = client;
    ev_io_start(loop, &client->watcher);

    ev_timer_init(&client->idle, on_idle, 0, CLIENT_IDLE_S);
    client->idle.data = client;
    ev_timer_again(loop, &client->idle);
}

bool control_server_start(struct control_server *server, int inherited_fd, struct problem *problem)
{
    int fd = inherited_fd >= 0 ? inherited_fd : unix_socket_listen(server->path, problem);

    if (fd < 0)
        return false;

    fcntl(fd, F_SETFD, FD_CLOEXEC);
    server->groups = unix_socket_peer_groups();

    ev_io_init(&server->listener, on_connection, fd, EV_READ);
    ev_set_priority(&server->listener, EV_MINPRI);
    server->listener.data = server;
    ev_io_start(EV_DEFAULT, &server->listener);
    return true;
}

void control_server_stop(struct control_server *server)
{
    for (int index = 0; index < MAX_CLIENTS; index++) {
        if (server->clients[index].server != NULL)
            drop(&server->clients[index]);
    }
    ev_io_stop(EV_DEFAULT, &server->listener);
    close(server->listener.fd);
    unlink(server->path);
}
