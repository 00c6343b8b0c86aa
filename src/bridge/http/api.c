/* What each path answers. */
#include "bmsd/bridge/http/http.h"
#include "bmsd/io/csv_export.h"
#include "bmsd/version.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

static const char *last_part(const struct http_request *request)
{
    return strrchr(request->path, '/') + 1;
}

/* `refusal` is the code for what bmsd has said no to. */
static struct http_reply reply_answer(struct answer answer, unsigned refusal)
{
    const unsigned codes[] = {
        [OUTCOME_REFUSED] = refusal,
        [OUTCOME_TOO_OFTEN] = MHD_HTTP_TOO_MANY_REQUESTS,
        [OUTCOME_UNREACHABLE] = MHD_HTTP_SERVICE_UNAVAILABLE,
    };

    if (answer.outcome == OUTCOME_DONE)
        return reply_json(MHD_HTTP_OK, answer.result);
    return reply_error(codes[answer.outcome], "%s", answer.problem.text);
}

/* The status */

static json_t *trouble_json(const struct trouble *trouble)
{
    struct problem problem;

    return json_pack("{s:o}", "trouble",
                     text_json(trouble_get(trouble, &problem) ? problem.text : NULL));
}

static json_t *bridge_json(const struct bridge *bridge)
{
    const struct bridge_settings *settings = &bridge->settings;
    bool has_mqtt = settings->mqtt.host[0] != '\0';
    json_t *object = json_object();

    json_put(object, "name", text_json(settings->name));
    json_put(object, "id", json_string(settings->id));
    json_put(object, "version", json_string(BMSD_VERSION));
    json_put(object, "writable", json_boolean(bridge->token[0] != '\0'));
    json_put(object, "clears_latches", json_boolean(settings->clear_latches));
    json_put(object, "history", trouble_json(&bridge->history.trouble));
    json_put(object, "mqtt", has_mqtt ? trouble_json(&bridge->mqtt_trouble) : json_null());
    return object;
}

static json_t *report_json(struct bridge *bridge)
{
    struct problem problem;
    json_t *status = link_status(&bridge->link, &problem);
    json_t *report =
        status != NULL ? json_copy(status) : json_pack("{s:o}", "error", text_json(problem.text));

    json_decref(status);
    json_put(report, "bridge", bridge_json(bridge));
    return report;
}

static struct http_reply get_status(const struct http_request *request)
{
    json_t *report = report_json(request->bridge);
    bool is_reachable = json_object_get(report, "error") == NULL;

    return reply_json(is_reachable ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE, report);
}

static struct http_reply get_metrics(const struct http_request *request)
{
    return reply_written("text/plain; version=0.0.4; charset=utf-8", metrics_write,
                         report_json(request->bridge));
}

/* Events */

static struct http_reply reply_events(const struct http_request *request, struct answer answer,
                                      const char *file_name)
{
    if (answer.outcome != OUTCOME_DONE || strstr(last_part(request), ".csv") == NULL)
        return reply_answer(answer, MHD_HTTP_NOT_FOUND);
    return as_download(reply_written(CSV_TYPE, csv_export_events, answer.result), file_name);
}

static struct http_reply get_events(const struct http_request *request)
{
    return reply_events(request, link_events(&request->bridge->link), "events.csv");
}

static struct http_reply get_trip(const struct http_request *request)
{
    char file_name[NAME_SIZE];
    char *end = NULL;
    int trip = (int)clamp((double)strtol(last_part(request), &end, 10), 0, INT_MAX);

    if (*end != '\0' && strcmp(end, ".csv") != 0)
        return reply_error(MHD_HTTP_NOT_FOUND, "a trip goes by its number, as in /api/trips/7");

    text_format(file_name, sizeof file_name, "trip-%d.csv", trip);
    return reply_events(request, link_trip(&request->bridge->link, trip), file_name);
}

/* Settings */

static struct http_reply get_settings(const struct http_request *request)
{
    return reply_answer(link_settings(&request->bridge->link), MHD_HTTP_BAD_GATEWAY);
}

static struct http_reply set_to(const struct http_request *request, const char *value)
{
    return reply_answer(link_set(&request->bridge->link, last_part(request), value),
                        MHD_HTTP_UNPROCESSABLE_CONTENT);
}

static struct http_reply put_setting(const struct http_request *request)
{
    json_t *body = json_loadb(request->body, request->body_size, JSON_REJECT_DUPLICATES, NULL);
    const json_t *value = json_object_size(body) == 1 ? json_object_get(body, "value") : NULL;
    char text[HTTP_MAX_BODY_SIZE];

    if (json_is_number(value))
        text_format(text, sizeof text, "%.10g", json_number_value(value));
    else
        text_format(text, sizeof text, "%s", json_is_string(value) ? json_string_value(value) : "");
    json_decref(body);

    if (text[0] == '\0')
        return reply_error(MHD_HTTP_BAD_REQUEST, "the body must look like {\"value\": 3.5}");
    return set_to(request, text);
}

static struct http_reply delete_setting(const struct http_request *request)
{
    return set_to(request, NULL);
}

static struct http_reply post_ack(const struct http_request *request)
{
    return reply_answer(link_acknowledge(&request->bridge->link), MHD_HTTP_UNPROCESSABLE_CONTENT);
}

/* Getting this far is the answer. */
static struct http_reply post_token(const struct http_request *request)
{
    return reply_json(MHD_HTTP_OK, json_pack("{s:b}", "accepted", true));
}

/* The dashboard */

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {
        {"*.html", "text/html; charset=utf-8"},
        {"*.css", "text/css; charset=utf-8"},
        {"*.js", "text/javascript; charset=utf-8"},
        {"*.svg", "image/svg+xml"},
    };

    for (size_t row = 0; row < LENGTH_OF(types); row++) {
        if (fnmatch(types[row][0], name, 0) == 0)
            return types[row][1];
    }
    return "application/octet-stream";
}

static struct http_reply reply_not_found(void)
{
    return reply_error(MHD_HTTP_NOT_FOUND, "there is no such path; bridge-api.md lists them");
}

static struct http_reply get_file(const struct http_request *request)
{
    const char *name = last_part(request)[0] != '\0' ? last_part(request) : "index.html";

    for (const struct web_file *file = web_files; file->name != NULL; file++) {
        if (strcmp(file->name, name) == 0)
            return reply_with(MHD_HTTP_OK, type_of(name),
                              MHD_create_response_from_buffer(file->size, (void *)file->bytes,
                                                              MHD_RESPMEM_PERSISTENT));
    }
    return reply_not_found();
}

/* Routes */

/* Every method but GET needs the token. */
static const struct route {
    const char *method;
    const char *pattern;
    struct http_reply (*answer)(const struct http_request *request);
} routes[] = {
    {"GET", "/api/status", get_status},
    {"GET", "/api/events", get_events},
    {"GET", "/api/events.csv", get_events},
    {"GET", "/api/trips/*", get_trip},
    {"GET", "/api/history", api_history},
    {"GET", "/api/history.csv", api_history_csv},
    {"GET", "/api/settings", get_settings},
    {"PUT", "/api/settings/?*", put_setting},
    {"DELETE", "/api/settings/?*", delete_setting},
    {"POST", "/api/ack", post_ack},
    {"POST", "/api/token", post_token},
    {"GET", "/metrics", get_metrics},
    {"GET", "/", get_file},
    {"GET", "/*.*", get_file},
};

static struct http_reply follow(const struct route *route, const struct http_request *request)
{
    struct problem problem;
    unsigned code = access_to_read(request, &problem);

    if (code == MHD_HTTP_OK && strcmp(route->method, "GET") != 0)
        code = access_to_change(request, &problem);
    if (code == MHD_HTTP_OK)
        return route->answer(request);

    struct http_reply refusal = reply_error(code, "%s", problem.text);

    return code == MHD_HTTP_UNAUTHORIZED ? with_header(refusal, "WWW-Authenticate", "Bearer")
                                         : refusal;
}

struct http_reply api_answer(const struct http_request *request)
{
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    char allowed[NAME_SIZE] = "";

    for (size_t row = 0; row < LENGTH_OF(routes); row++) {
        if (fnmatch(routes[row].pattern, request->path, FNM_PATHNAME) != 0)
            continue;
        if (strcmp(routes[row].method, method) == 0)
            return follow(&routes[row], request);
        text_append(allowed, sizeof allowed, "%s%s", allowed[0] != '\0' ? ", " : "",
                    routes[row].method);
    }

    if (allowed[0] == '\0')
        return reply_not_found();
    return with_header(reply_error(MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes %s", allowed),
                       "Allow", allowed);
}
