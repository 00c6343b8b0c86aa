/*
 * Finds the slips that libconfig reads wrongly without a word (an unclosed comment, an integer
 * that overflows) or reports only as "syntax error" (a decimal comma, a unit, curly quotes).
 */
#pragma once

#include "bmsd/core/base/text.h"

/* Returns the line of the first slip, or 0. Blanks no-break spaces, and a comma that ends a list.
 */
int config_lint(char *text, struct problem *problem) MUST_CHECK;
