/* Prints a page of the manual from the tables. It is built, but not installed. */
#include "bmsd/reference/pages.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

static const struct {
    const char *path;
    void (*print)(void);
} pages[] = {
    {"docs/faults.md", print_faults_page},
    {"docs/machines.md", print_machines_page},
    {"docs/settings.md", print_settings_page},
    {"man/bmsd.conf.5", print_settings_man_page},
};

/* With no argument, lists the pages. */
int main(int count, char **arguments)
{
    for (size_t index = 0; index < LENGTH_OF(pages); index++) {
        if (count == 1) {
            puts(pages[index].path);
        } else if (strcmp(arguments[1], pages[index].path) == 0) {
            pages[index].print();
            return EXIT_SUCCESS;
        }
    }
    return count == 1 ? EXIT_SUCCESS : EX_USAGE;
}
