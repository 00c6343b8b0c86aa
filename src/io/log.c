/* Lines reach the thread through a pipe, which is a bounded queue that needs no lock. */
#include "bmsd/io/log.h"

#include "bmsd/io/files.h"
#include "bmsd/io/thread.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

struct entry {
    int priority;
    int dropped_before;
    struct log_fields fields;
    char text[MESSAGE_SIZE + 100];
};

_Static_assert(sizeof(struct entry) <= PIPE_BUF, "an entry must cross the pipe in one piece");

static struct {
    int pipe[2];
    int dropped;
    bool uses_journal;
    pthread_t thread;
} logger = {.pipe = {-1, -1}};

/* The variable is inherited, so it counts only if it describes our own standard error. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    char own[sizeof "18446744073709551615:18446744073709551615"];
    struct stat status;

    if (stream == NULL || fstat(STDERR_FILENO, &status) != 0)
        return false;
    text_format(own, sizeof own, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(own, stream) == 0;
}

static void emit_to_journal(const struct entry *entry)
{
    const struct log_fields *fields = &entry->fields;

    /* A NULL format ends the list, and so leaves out an error number of 0. */
    sd_journal_send("MESSAGE=%s", entry->text, "PRIORITY=%d", entry->priority,
                    "SYSLOG_IDENTIFIER=bmsd", "BMSD_EVENT=%s", fields->kind, "BMSD_NAME=%s",
                    fields->name, fields->rec_error != 0 ? "BMSD_REC_ERROR=%d" : NULL,
                    fields->rec_error, NULL);
}

/* Not through stdio, not even dprintf(): exit() would wait for a stalled write. */
static void emit_to_stderr(const struct entry *entry)
{
    char line[sizeof entry->text + sizeof "warning: \n"];
    const char *label = "";

    if (entry->priority <= LOG_ERR)
        label = "error: ";
    else if (entry->priority == LOG_WARNING)
        label = "warning: ";

    text_format(line, sizeof line, "%s%s\n", label, entry->text);
    file_write_text(STDERR_FILENO, line);
}

static void *write_entries(void *unused)
{
    void (*emit)(const struct entry *) = logger.uses_journal ? emit_to_journal : emit_to_stderr;
    struct entry note = {.priority = LOG_WARNING, .fields = {"daemon", "log", 0}};
    struct entry entry;

    while (read(logger.pipe[0], &entry, sizeof entry) == (ssize_t)sizeof entry) {
        if (entry.dropped_before > 0) {
            text_format(note.text, sizeof note.text,
                        "%d lines were dropped while the log was stalled", entry.dropped_before);
            emit(&note);
        }
        emit(&entry);
    }
    return unused;
}

bool log_start(struct problem *problem)
{
    logger.uses_journal = stderr_is_journal();
    if (pipe2(logger.pipe, O_CLOEXEC) != 0 || fcntl(logger.pipe[1], F_SETFL, O_NONBLOCK) != 0)
        return problem_from_errno(problem, "cannot start the log");
    return thread_start(&logger.thread, write_entries, NULL, problem);
}

void log_event(int priority, const struct log_fields *fields, const char *text)
{
    struct entry entry = {
        .priority = priority, .dropped_before = logger.dropped, .fields = *fields};

    text_format(entry.text, sizeof entry.text, "%s", text);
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
