/* `bmsd-sim estimate`: the daemon's SOC estimator over a log of one cell. */
#pragma once

#define ESTIMATE_USAGE "bmsd-sim estimate --chemistry NAME --capacity-ah N [OPTION]... FILE\n"

/* The first of `arguments` is the command's name. Returns the exit status. */
int estimate_main(int count, char **arguments);

/* Its part of `bmsd-sim --help`. */
extern const char estimate_help[];
