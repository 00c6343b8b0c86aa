/* Who may read over HTTP, and who may change things. */
#include "bmsd/bridge/http/http.h"

#include <string.h>
#include <strings.h>

const char *request_header(const struct http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

/* "boat.local.:8080" gives "boat.local". An IPv6 address gives only its start. */
static void host_of(const char *authority, char host[PATH_SIZE])
{
    size_t length = strcspn(authority, ":");

    if (length > 0 && authority[length - 1] == '.')
        length--;
    text_format(host, PATH_SIZE, "%.*s", (int)length, authority);
}

/* An address, or a name that nobody outside this network can register. */
static bool is_private(const char *host)
{
    static const char *const endings[] = {".local",    ".localhost", ".localdomain", ".lan",
                                          ".internal", ".home",      ".home.arpa",   ".fritz.box"};
    size_t length = strlen(host);

    if (strchr(host, '.') == NULL || strspn(host, "0123456789.") == length)
        return true;

    for (size_t index = 0; index < LENGTH_OF(endings); index++) {
        size_t ending = strlen(endings[index]);

        if (length > ending && strcasecmp(host + length - ending, endings[index]) == 0)
            return true;
    }
    return false;
}

static bool is_configured_host(const struct http_request *request, const char *host)
{
    return host[0] != '\0' && strcasecmp(host, request->bridge->settings.http.host_name) == 0;
}

/* Another site can point its own name at this address, and so have the owner's browser read here.
 */
unsigned access_to_read(const struct http_request *request, struct problem *problem)
{
    const char *authority = request_header(request, "Host");
    char host[PATH_SIZE];

    host_of(authority != NULL ? authority : "", host);
    if (strlen(host) < PATH_SIZE - 1 && (is_private(host) || is_configured_host(request, host)))
        return MHD_HTTP_OK;

    problem_set(problem,
                "this gateway is not known as %.80s; use its address, or put that name into "
                "bridge.http.host_name",
                host);
    return MHD_HTTP_MISDIRECTED_REQUEST;
}

/* Only browsers send an origin. Behind a proxy it has the configured name. */
static bool is_from_another_site(const struct http_request *request)
{
    const char *origin = request_header(request, "Origin");
    const char *own = request_header(request, "Host");
    char host[PATH_SIZE];

    if (origin == NULL)
        return false;

    const char *authority = strstr(origin, "://");

    if (authority == NULL || own == NULL)
        return true;
    authority += strlen("://");
    host_of(authority, host);
    return strcasecmp(authority, own) != 0 && !is_configured_host(request, host);
}

/* Takes as long for a guess that is nearly right as for any other. */
static bool is_token(const char *offered, const char token[SECRET_SIZE])
{
    char padded[SECRET_SIZE] = "";
    unsigned difference = strlen(offered) >= SECRET_SIZE;

    text_format(padded, sizeof padded, "%s", offered);
    for (size_t index = 0; index <= strlen(token); index++)
        difference |= (unsigned char)(padded[index] ^ token[index]);
    return difference == 0;
}

unsigned access_to_change(const struct http_request *request, struct problem *problem)
{
    const char scheme[] = "Bearer ";
    const char *authorization = request_header(request, "Authorization");

    if (is_from_another_site(request)) {
        problem_set(problem, "another site's page may change nothing");
        return MHD_HTTP_FORBIDDEN;
    }
    if (request->bridge->token[0] == '\0') {
        problem_set(problem, "this gateway is read-only until bridge.http.token_file is set");
        return MHD_HTTP_FORBIDDEN;
    }

    if (authorization == NULL || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        problem_set(problem, "a change needs the token, as `Authorization: Bearer TOKEN`");
    else if (!is_token(authorization + strlen(scheme), request->bridge->token))
        problem_set(problem, "that is not the token");
    else
        return MHD_HTTP_OK;
    return MHD_HTTP_UNAUTHORIZED;
}
