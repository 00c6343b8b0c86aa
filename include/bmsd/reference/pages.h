/* The pages of the manual that are made from the tables. Each is printed to the standard output. */
#pragma once

#include "bmsd/core/settings/settings.h"

#define GENERATED_NOTE "Made from the tables in src/core/ by scripts/update-docs."

void print_settings_page(void);
void print_faults_page(void);
void print_machines_page(void);
void print_settings_man_page(void);

/* What the two pages of settings share. Code is between backquotes. */
void describe_meaning(const struct setting *setting, char text[MESSAGE_SIZE]);
void describe_values(const struct setting *setting, char text[MESSAGE_SIZE]);
void describe_default(const struct setting *setting, char text[MESSAGE_SIZE]);

/* The length of the group's name, if this row is the first of its group; otherwise 0. */
int starts_group(size_t row);
