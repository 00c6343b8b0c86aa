/* The dashboard, the API and /metrics. docs/bridge-api.md lists the paths and the limits. */
#pragma once

#include "bmsd/bridge/bridge.h"

#include <microhttpd.h>
#include <stdio.h>

enum {
    HTTP_MAX_CLIENTS = 100,
    HTTP_MAX_BODY_SIZE = 1024,
    HTTP_MAX_HEADER_SIZE = 32 * 1024,
    HTTP_IDLE_S = 15,
};

/* http_server.c */
struct MHD_Daemon *http_start(struct bridge *bridge, struct problem *problem) MUST_CHECK;
void http_stop(struct MHD_Daemon *server);

struct http_request {
    struct bridge *bridge;
    struct MHD_Connection *connection;
    const char *method;
    const char *path;
    size_t body_size;
    char body[HTTP_MAX_BODY_SIZE];
};

/* The response is NULL where memory ran out. */
struct http_reply {
    unsigned code;
    struct MHD_Response *response;
};

/* http_reply.c. Each takes over the response, the text or the value that it is given. */
struct http_reply reply_with(unsigned code, const char *type, struct MHD_Response *response);
struct http_reply reply_json(unsigned code, json_t *value);
struct http_reply reply_error(unsigned code, const char *format, ...) PRINTF_LIKE(2);
struct http_reply reply_written(const char *type, void (*write)(FILE *, const json_t *),
                                json_t *value);
struct http_reply with_header(struct http_reply reply, const char *name, const char *value);
struct http_reply as_download(struct http_reply reply, const char *file_name);

#define CSV_TYPE "text/csv; charset=utf-8"

/* http_access.c. Each returns MHD_HTTP_OK, or the code to refuse with. NULL: no such header. */
const char *request_header(const struct http_request *request, const char *name);
unsigned access_to_read(const struct http_request *request, struct problem *problem);
unsigned access_to_change(const struct http_request *request, struct problem *problem);

/* api.c */
struct http_reply api_answer(const struct http_request *request);

/* api_history.c */
struct http_reply api_history(const struct http_request *request);
struct http_reply api_history_csv(const struct http_request *request);

/* metrics.c. `report` is the body of /api/status: where bmsd is unreachable, it has an `error`. */
void metrics_write(FILE *stream, const json_t *report);

/* The files of src/bridge/web/, built in. The list ends with a NULL name. */
struct web_file {
    const char *name;
    const unsigned char *bytes;
    size_t size;
};

extern const struct web_file web_files[];
