/* Lines reach the thread through a pipe, which is a bounded queue that needs no lock. */
#include "bmsd/io/log.h"

#include "bmsd/io/files.h"
#include "bmsd/io/thread.h"

#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

struct entry {
    int priority;
    int dropped_before;
    char text[MESSAGE_SIZE + 100];
};

_Static_assert(sizeof(struct entry) <= PIPE_BUF, "an entry must cross the pipe in one piece");

static struct {
    int pipe[2];
    int dropped;
    pthread_t thread;
} logger = {.pipe = {-1, -1}};

/* Not through stdio, not even dprintf(): exit() would wait for a stalled write. */
static void emit(int priority, const char *text)
{
    char line[sizeof(struct entry) + sizeof "warning: \n"];
    const char *label = "";

    if (priority <= LOG_ERR)
        label = "error: ";
    else if (priority == LOG_WARNING)
        label = "warning: ";

    text_format(line, sizeof line, "%s%s\n", label, text);
    file_write_text(STDERR_FILENO, line);
}

static void *write_entries(void *unused)
{
    struct entry entry;
    char note[MESSAGE_SIZE];

    while (read(logger.pipe[0], &entry, sizeof entry) == (ssize_t)sizeof entry) {
        if (entry.dropped_before > 0) {
            text_format(note, sizeof note, "%d lines were dropped while the log was stalled",
                        entry.dropped_before);
            emit(LOG_WARNING, note);
        }
        emit(entry.priority, entry.text);
    }
    return unused;
}

bool log_start(struct problem *problem)
{
    if (pipe2(logger.pipe, O_CLOEXEC) != 0 || fcntl(logger.pipe[1], F_SETFL, O_NONBLOCK) != 0)
        return problem_from_errno(problem, "cannot start the log");
    return thread_start(&logger.thread, write_entries, NULL, problem);
}

void log_line(int priority, const char *format, ...)
{
    struct entry entry = {.priority = priority, .dropped_before = logger.dropped};
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(entry.text, sizeof entry.text, format, arguments);
    va_end(arguments);

    if (write(logger.pipe[1], &entry, sizeof entry) == (ssize_t)sizeof entry)
        logger.dropped = 0;
    else if (logger.dropped < INT_MAX)
        logger.dropped++;
}

void log_stop(void)
{
    close(logger.pipe[1]);
    logger.pipe[1] = -1;
    thread_finish(logger.thread);
}
