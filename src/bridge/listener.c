#include "bmsd/bridge/listener.h"

#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <netdb.h>
#include <string.h>
#include <sys/socket.h>

static int listen_at(const struct addrinfo *address)
{
    const int on = 1;
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd < 0)
        return -1;
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, address->ai_addr, address->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0)
        return close_and_fail(fd);
    return fd;
}

static const char *remedy_for(int error)
{
    if (error == EADDRNOTAVAIL)
        return "use one of this machine's own addresses, or 0.0.0.0,";
    if (error == EACCES)
        return "use a port above 1023";
    return "use another port";
}

static void describe(int fd, const char *text, char bound[ADDRESS_SIZE])
{
    struct sockaddr_storage address;
    socklen_t size = sizeof address;
    char port[NI_MAXSERV] = "";

    if (getsockname(fd, (struct sockaddr *)&address, &size) == 0)
        getnameinfo((struct sockaddr *)&address, size, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    text_format(bound, ADDRESS_SIZE, "%.*s:%s", (int)(strrchr(text, ':') - text), text, port);
}

int listener_open(const char *key, const char *text, char bound[ADDRESS_SIZE],
                  struct problem *problem)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                   .ai_socktype = SOCK_STREAM};
    struct listen_address address;
    struct addrinfo *found = NULL;

    if (!listen_address_parse(text, &address) ||
        getaddrinfo(address.host, strrchr(text, ':') + 1, &hints, &found) != 0) {
        problem_set(problem, "%s is not an address: %s", key, text);
        return -1;
    }

    int fd = listen_at(found);

    if (fd >= 0)
        describe(fd, text, bound);
    else
        problem_set(problem, "cannot listen on %s: %s; %s in %s", text, strerror(errno),
                    remedy_for(errno), key);
    freeaddrinfo(found);
    return fd;
}
