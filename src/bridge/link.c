#include "bmsd/bridge/link.h"

#include "bmsd/bridge/stopping.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/control_client.h"
#include "bmsd/io/thread.h"

#include <errno.h>
#include <string.h>

/* Takes over `result`. */
static void cache(struct cached_result *cached, json_t *result)
{
    json_decref(cached->result);
    *cached = (struct cached_result){result, clock_now_ms()};
}

static json_t *if_fresh(const struct cached_result *cached, int64_t keeps_ms)
{
    return clock_now_ms() - cached->read_ms < keeps_ms ? json_incref(cached->result) : NULL;
}

/* The status */

static void poll_once(struct link *link)
{
    struct problem problem;
    json_t *status =
        client_ask(link->socket_path, json_pack("{s:s}", "command", "status"), &problem);

    /* A reload cuts off a request, and is over long before the last status is too old. */
    if (status == NULL && errno == EIO && clock_now_ms() - link->status.read_ms < STATUS_KEEPS_MS)
        return;

    /* The first release lacks this, and would take the bridge's word for an owner's. */
    if (status != NULL && json_object_get(status, "ratings") == NULL) {
        problem_set(&problem, "the running bmsd is older than this bridge; upgrade and reload it");
        json_decref(status);
        status = NULL;
    }

    if (status != NULL)
        figures_add(status, &link->trend, clock_now_ms());
    trouble_set(&link->trouble, "bmsd", status != NULL ? NULL : problem.text);

    pthread_mutex_lock(&link->status_lock);
    cache(&link->status, status);
    pthread_mutex_unlock(&link->status_lock);
}

static void *keep_polling(void *link)
{
    do
        poll_once(link);
    while (pause_ms(POLL_PERIOD_MS - clock_now_ms() % POLL_PERIOD_MS));
    return NULL;
}

bool link_start(struct link *link, const char *socket_path, struct problem *problem)
{
    link->socket_path = socket_path;
    pthread_mutex_init(&link->status_lock, NULL);
    pthread_mutex_init(&link->asking_lock, NULL);
    return thread_start(&link->thread, keep_polling, link, problem);
}

void link_stop(struct link *link)
{
    thread_finish(link->thread);
}

json_t *link_status(struct link *link, struct problem *problem)
{
    pthread_mutex_lock(&link->status_lock);
    json_t *status = if_fresh(&link->status, STATUS_KEEPS_MS);
    pthread_mutex_unlock(&link->status_lock);

    if (status == NULL && !trouble_get(&link->trouble, problem))
        problem_set(problem, "bmsd does not answer");
    return status;
}

/* Other requests */

static void forget_results(struct link *link)
{
    cache(&link->events, NULL);
    cache(&link->settings, NULL);
}

/* Asked once the lock is held, so that those who queue behind a hung bmsd do not wait in turn. */
static bool is_reachable(struct link *link, struct answer *answer)
{
    json_t *status = link_status(link, &answer->problem);
    bool has_status = status != NULL;

    if (field_number(status, "last_event") != link->last_event)
        forget_results(link);
    link->last_event = field_number(status, "last_event");

    json_decref(status);
    answer->outcome = has_status ? OUTCOME_DONE : OUTCOME_UNREACHABLE;
    return has_status;
}

static void ask(struct link *link, json_t *request, struct answer *answer)
{
    json_put(request, "remote", json_true());
    answer->result = client_ask(link->socket_path, json_incref(request), &answer->problem);
    if (answer->result == NULL)
        answer->outcome = errno == 0 ? OUTCOME_REFUSED : OUTCOME_UNREACHABLE;
}

static struct answer ask_cached(struct link *link, const char *command,
                                struct cached_result *cached)
{
    json_t *request = json_pack("{s:s}", "command", command);
    struct answer answer = {0};

    pthread_mutex_lock(&link->asking_lock);
    if (is_reachable(link, &answer) &&
        (answer.result = if_fresh(cached, RESULT_KEEPS_MS)) == NULL) {
        ask(link, request, &answer);
        cache(cached, json_incref(answer.result));
    }
    pthread_mutex_unlock(&link->asking_lock);

    json_decref(request);
    return answer;
}

struct answer link_events(struct link *link)
{
    return ask_cached(link, "events", &link->events);
}

struct answer link_settings(struct link *link)
{
    return ask_cached(link, "get", &link->settings);
}

static bool is_allowed(struct allowance *allowance, int most, int period_s, struct answer *answer)
{
    if (allowance->used == 0 || clock_now_ms() - allowance->since_ms >= period_s * INT64_C(1000))
        *allowance = (struct allowance){.since_ms = clock_now_ms()};

    if (allowance->used < most) {
        allowance->used++;
        return true;
    }
    answer->outcome = OUTCOME_TOO_OFTEN;
    return problem_set(&answer->problem, "more than %d such requests in %d s; try again later",
                       most, period_s);
}

struct answer link_trip(struct link *link, int trip)
{
    json_t *request = json_pack("{s:s, s:i}", "command", "events", "trip", trip);
    struct answer answer = {0};

    pthread_mutex_lock(&link->asking_lock);
    if (is_reachable(link, &answer) && is_allowed(&link->trips, MAX_TRIPS_PER_SECOND, 1, &answer))
        ask(link, request, &answer);
    pthread_mutex_unlock(&link->asking_lock);

    json_decref(request);
    return answer;
}

/* Takes over `request`. */
static struct answer change(struct link *link, json_t *request, struct allowance *allowance)
{
    struct answer answer = {0};

    pthread_mutex_lock(&link->asking_lock);
    if (is_reachable(link, &answer) && is_allowed(allowance, MAX_CHANGES_PER_MINUTE, 60, &answer)) {
        ask(link, request, &answer);
        forget_results(link);
    }
    pthread_mutex_unlock(&link->asking_lock);

    json_decref(request);
    return answer;
}

struct answer link_set(struct link *link, const char *key, const char *value)
{
    /* Both have to fit into bmsd's request, even if every byte needs an escape. */
    const size_t longest = 64;
    struct answer answer = {.outcome = OUTCOME_REFUSED};

    if (strlen(key) > longest || (value != NULL && strlen(value) > longest)) {
        problem_set(&answer.problem, "a key or a value has at most %zu characters", longest);
        return answer;
    }

    json_t *request = json_pack("{s:s, s:o, s:o}", "command", value != NULL ? "set" : "reset",
                                "key", text_json(key), "value", text_json(value));

    return change(link, request, &link->changes);
}

struct answer link_acknowledge(struct link *link)
{
    return change(link, json_pack("{s:s}", "command", "ack"), &link->acknowledgements);
}
