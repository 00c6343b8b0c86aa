/*
 * Prohelion's measuring boards hold fewer cells than a unit may, so each unit is shown as one
 * board or as two. Boards are counted from 0 here.
 */
#pragma once

#include "bmsd/core/readings/pack.h"

struct board {
    int address;    /* of its unit */
    int part;       /* 0 for the unit's first board */
    int first_cell; /* from 0, in the unit */
    int cells;
};

int boards_count(const struct settings *settings, int cells_per_board);

/* One past the last has no cells. */
struct board board_at(const struct settings *settings, int cells_per_board, int index);

/* The board that holds a unit's cell, which counts from 1. */
int board_of_cell(const struct settings *settings, int cells_per_board, int address, int cell);
