/* safety-check [SUBJECT]...: explores those named, or all. */
#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

static const struct subject *find_subject(const char *name)
{
    for (size_t index = 0; index < subject_count; index++) {
        if (strcmp(subjects[index].name, name) == 0)
            return &subjects[index];
    }
    return NULL;
}

static int list_subjects(void)
{
    for (size_t index = 0; index < subject_count; index++)
        puts(subjects[index].name);
    return EX_USAGE;
}

int main(int count, char **arguments)
{
    bool all_hold = true;

    setvbuf(stdout, NULL, _IOLBF, 0);

    for (int index = 1; index < count; index++) {
        const struct subject *subject = find_subject(arguments[index]);

        if (subject == NULL)
            return list_subjects();
        all_hold = explore(subject) && all_hold;
    }

    for (size_t index = 0; index < subject_count && count == 1; index++)
        all_hold = explore(&subjects[index]) && all_hold;
    return all_hold ? EXIT_SUCCESS : EXIT_FAILURE;
}
