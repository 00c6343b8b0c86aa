#include "bmsd/bridge/http/http.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct http_reply with_header(struct http_reply reply, const char *name, const char *value)
{
    if (reply.response != NULL)
        MHD_add_response_header(reply.response, name, value);
    return reply;
}

struct http_reply reply_with(unsigned code, const char *type, struct MHD_Response *response)
{
    struct http_reply reply = {code, response};

    with_header(reply, "Content-Type", type);
    with_header(reply, "Cache-Control", "no-store");
    with_header(reply, "X-Content-Type-Options", "nosniff");

    /* The page runs only its own scripts, talks only to the bridge, and fits in no other's frame.
     */
    return with_header(reply, "Content-Security-Policy",
                       "default-src 'self'; base-uri 'none'; form-action 'none'; "
                       "frame-ancestors 'none'");
}

static struct http_reply reply_text(unsigned code, const char *type, char *text)
{
    struct MHD_Response *response =
        text != NULL ? MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_COPY)
                     : NULL;

    free(text);
    return reply_with(code, type, response);
}

struct http_reply reply_json(unsigned code, json_t *value)
{
    char *text = json_compact(value);

    json_decref(value);
    return reply_text(code, "application/json", text);
}

struct http_reply reply_error(unsigned code, const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return reply_json(code, json_pack("{s:o}", "error", text_json(text)));
}

struct http_reply reply_written(const char *type, void (*write)(FILE *, const json_t *),
                                json_t *value)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);

    if (stream != NULL) {
        write(stream, value);
        fclose(stream);
    }
    json_decref(value);
    return reply_text(MHD_HTTP_OK, type, text);
}

struct http_reply as_download(struct http_reply reply, const char *file_name)
{
    char disposition[MESSAGE_SIZE];

    text_format(disposition, sizeof disposition, "attachment; filename=\"%s\"", file_name);
    return with_header(reply, "Content-Disposition", disposition);
}
