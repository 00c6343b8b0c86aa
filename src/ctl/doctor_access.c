/* Whether the service's user, rather than whoever runs the doctor, can open a file. */
#include "bmsd/ctl/doctor.h"
#include "bmsd/io/files.h"
#include "bmsd/io/unix_socket.h"

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_GROUPS = 64
};

static bool is_member(const struct passwd *user, gid_t group)
{
    gid_t groups[MOST_GROUPS];
    int count = MOST_GROUPS;

    if (getgrouplist(user->pw_name, user->pw_gid, groups, &count) < 0)
        return false;
    for (int index = 0; index < count; index++) {
        if (groups[index] == group)
            return true;
    }
    return false;
}

/* R_OK and W_OK have the values of the bits in each third of a mode. */
static bool may(const struct passwd *user, const struct stat *file, int mode)
{
    unsigned shift = 0;

    if (file->st_uid == user->pw_uid)
        shift = 6;
    else if (is_member(user, file->st_gid))
        shift = 3;
    return ((file->st_mode >> shift) & (unsigned)mode) == (unsigned)mode;
}

static void describe_remedy(const char *path, const struct stat *file, char remedy[MESSAGE_SIZE])
{
    const struct group *group = getgrgid(file->st_gid);

    if (!S_ISCHR(file->st_mode))
        text_format(remedy, MESSAGE_SIZE, "chmod a+r %s", path);
    else if (group != NULL && file->st_gid != 0 && (file->st_mode & S_IRGRP) &&
             (file->st_mode & S_IWGRP))
        text_format(remedy, MESSAGE_SIZE, "usermod -aG %s " SERVICE_USER, group->gr_name);
    else
        text_format(remedy, MESSAGE_SIZE,
                    "add a udev rule that gives it the group dialout or gpio, "
                    "and the mode 0660");
}

bool examine_access(struct doctor *doctor, const char *path, int mode)
{
    char remedy[MESSAGE_SIZE];
    struct problem problem;
    struct stat file;

    if (stat(path, &file) != 0) {
        problem_from_errno(&problem, "%s", path);
        doctor_fail(doctor, "permissions",
                    "plug it in, or correct its name; ls /dev/serial/by-id/ "
                    "lists the USB adapters",
                    "%s", problem.text);
        return false;
    }

    /* Without the package there is no such user, and bmsd runs as whoever starts it. */
    const struct passwd *user = getpwnam(SERVICE_USER);
    const char *who = user != NULL ? "the user " SERVICE_USER : "this user";

    if (user != NULL ? may(user, &file, mode) : access(path, mode) == 0) {
        doctor_pass(doctor, "permissions", "%s can open %s", who, path);
    } else {
        describe_remedy(path, &file, remedy);
        doctor_fail(doctor, "permissions", remedy, "%s cannot open %s", who, path);
    }
    return true;
}
