#include "bmsd/io/process.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    /* Above all ordinary work, and below the threads of the interrupts that bmsd depends on. */
    REAL_TIME_PRIORITY = 20
};

/* The linker's marks around the program's own code. */
extern const char __executable_start[]; /* NOLINT: the name is the linker's */
extern const char etext[];

bool process_become_real_time(void)
{
    const struct sched_param parameters = {.sched_priority = REAL_TIME_PRIORITY};

    return sched_setscheduler(0, SCHED_FIFO, &parameters) == 0;
}

bool process_lock_memory(void)
{
    struct rlimit limit;

    /* Under a limit, locking what is mapped later would make some allocation fail. */
    if (getrlimit(RLIMIT_MEMLOCK, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY)
        return false;

    /* Libraries stay in as they are used. Our own code is read in now: a trip may be its first use.
     */
    return mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0 &&
           mlock(__executable_start, (uintptr_t)etext - (uintptr_t)__executable_start) == 0;
}

int memory_file(const char *text, struct problem *problem)
{
    int fd = memfd_create("bmsd", MFD_CLOEXEC);

    if (fd >= 0 && file_write_text(fd, text) && lseek(fd, 0, SEEK_SET) == 0)
        return fd;

    problem_from_errno(problem, "cannot make a file in memory");
    return fd >= 0 ? close_and_fail(fd) : -1;
}

/* The exec functions take their arguments as mutable for history's sake, and change none. */
static char *const *unconst(const char *const arguments[])
{
    return (char *const *)arguments;
}

static int spawn(pid_t *child, const char *const arguments[], int input_fd, int output_fd)
{
    const struct sched_param ordinary = {0};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t no_signals;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input_fd, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output_fd, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output_fd, STDERR_FILENO);

    sigemptyset(&no_signals);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &no_signals);
    posix_spawnattr_setschedpolicy(&attributes, SCHED_OTHER);
    posix_spawnattr_setschedparam(&attributes, &ordinary);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSCHEDULER);

    int error =
        posix_spawn(child, arguments[0], &actions, &attributes, unconst(arguments), environ);

    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* Returns false if the other end is still open at the deadline. What does not fit is dropped. */
static bool collect(int fd, int64_t deadline_ms, char *output, size_t size)
{
    char chunk[MESSAGE_SIZE];

    while (wait_readable(fd, deadline_ms)) {
        ssize_t length = read(fd, chunk, sizeof chunk);

        if (length <= 0)
            return true;
        text_append(output, size, "%.*s", (int)length, chunk);
    }
    return false;
}

static bool await(pid_t child, const char *name, int output_fd, int timeout_s, char *output,
                  size_t size)
{
    bool in_time = collect(output_fd, clock_now_ms() + 1000 * (int64_t)timeout_s, output, size);
    int status = -1;

    if (!in_time)
        kill(child, SIGKILL);
    waitpid(child, &status, 0);

    if (!in_time)
        text_format(output, size, "%s did not finish within %d s", name, timeout_s);
    else if (status != 0 && output[0] == '\0')
        text_format(output, size, "%s failed without a word", name);
    return in_time && status == 0;
}

bool process_run(const char *const arguments[], int input_fd, int timeout_s, char *output,
                 size_t size)
{
    struct problem problem;
    int ends[2];
    pid_t child = 0;

    output[0] = '\0';
    if (pipe2(ends, O_CLOEXEC) == 0) {
        int error = spawn(&child, arguments, input_fd, ends[1]);

        close(ends[1]);

        bool succeeded = error == 0 && await(child, arguments[0], ends[0], timeout_s, output, size);

        close(ends[0]);
        if (error == 0)
            return succeeded;
        errno = error;
    }

    problem_from_errno(&problem, "cannot run %s", arguments[0]);
    text_format(output, size, "%s", problem.text);
    return false;
}

void process_replace(const char *const arguments[], int input_fd, struct problem *problem)
{
    if (dup2(input_fd, STDIN_FILENO) == STDIN_FILENO)
        execv(arguments[0], unconst(arguments));
    problem_from_errno(problem, "cannot run %s", arguments[0]);
}
