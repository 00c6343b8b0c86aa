#include "bmsd/io/unix_socket.h"

#include "bmsd/io/files.h"

#include <errno.h>
#include <grp.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    BACKLOG = 16,
    MOST_GROUPS = 256,
};

static int open_socket(const char *path, int flags, struct sockaddr_un *address,
                       struct problem *problem)
{
    if (path[0] == '\0' || strlen(path) >= sizeof address->sun_path) {
        problem_set(problem, "a socket path has 1 to %zu characters, unlike \"%s\"",
                    sizeof address->sun_path - 1, path);
        errno = ENAMETOOLONG;
        return -1;
    }

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    text_format(address->sun_path, sizeof address->sun_path, "%s", path);

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);

    if (fd < 0)
        problem_from_errno(problem, "cannot make a socket");
    return fd;
}

int unix_socket_connect(const char *path, int timeout_s, struct problem *problem)
{
    const struct timeval timeout = {.tv_sec = timeout_s};
    struct sockaddr_un address;
    int fd = open_socket(path, 0, &address, problem);

    if (fd < 0)
        return -1;

    if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0 ||
        connect(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        problem_from_errno(problem, "cannot connect to %s", path);
        return close_and_fail(fd);
    }
    return fd;
}

/* A killed daemon leaves its socket behind. Nothing else at that path is ours to remove. */
static bool clear_path(const char *path, struct problem *problem)
{
    struct stat status;

    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return problem_set(problem, "%s exists and is not a socket; choose another --socket", path);

    int fd = unix_socket_connect(path, 1, problem);

    if (fd < 0 && errno == ECONNREFUSED)
        return unlink(path) == 0 || problem_from_errno(problem, "cannot remove %s", path);

    if (fd >= 0)
        close(fd);
    return problem_set(problem, "%s is in use; stop the other bmsd, or choose another --socket",
                       path);
}

int unix_socket_listen(const char *path, struct problem *problem)
{
    struct sockaddr_un address;
    int fd = open_socket(path, SOCK_NONBLOCK, &address, problem);

    if (fd < 0)
        return -1;

    struct sockaddr_un scratch = address;

    if (!directory_make(dirname(scratch.sun_path), problem) || !clear_path(path, problem))
        return close_and_fail(fd);

    if (bind(fd, (struct sockaddr *)&address, sizeof address) != 0 || chmod(path, 0666) != 0 ||
        listen(fd, BACKLOG) != 0) {
        problem_from_errno(problem, "cannot listen on %s", path);
        return close_and_fail(fd);
    }
    return fd;
}

/*
 * The package makes its groups in this file. For one that is absent, getgrnam() would go on to load
 * every name service and ask it, which can wait on a network.
 */
static gid_t group_named(const char *name)
{
    FILE *file = fopen("/etc/group", "re");
    const struct group *group = NULL;

    if (file == NULL)
        return 0;

    do
        group = fgetgrent(file);
    while (group != NULL && strcmp(group->gr_name, name) != 0);

    fclose(file);
    return group != NULL ? group->gr_gid : 0;
}

struct peer_groups unix_socket_peer_groups(void)
{
    return (struct peer_groups){group_named(SERVICE_USER), group_named(BRIDGE_GROUP)};
}

static bool peer_has_group(int fd, gid_t group)
{
    gid_t groups[MOST_GROUPS];
    socklen_t size = sizeof groups;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) != 0)
        return false;

    for (size_t index = 0; index < size / sizeof groups[0]; index++) {
        if (groups[index] == group)
            return true;
    }
    return false;
}

static bool is_member(int fd, const struct ucred *peer, gid_t group)
{
    return group != 0 && (peer->gid == group || peer_has_group(fd, group));
}

enum peer unix_socket_peer(int fd, struct peer_groups groups)
{
    struct ucred peer;
    socklen_t size = sizeof peer;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0)
        return PEER_STRANGER;
    if (peer.uid == 0 || peer.uid == geteuid() || is_member(fd, &peer, groups.owners))
        return PEER_OWNER;
    return is_member(fd, &peer, groups.bridge) ? PEER_BRIDGE : PEER_STRANGER;
}
