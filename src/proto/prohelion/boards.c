#include "bmsd/proto/prohelion/boards.h"

static int boards_of_unit(const struct settings *settings, int cells_per_board, int address)
{
    return (per_unit_value(&settings->units.cells, address) + cells_per_board - 1) /
           cells_per_board;
}

int board_of_cell(const struct settings *settings, int cells_per_board, int address, int cell)
{
    int index = (cell - 1) / cells_per_board;

    for (int before = 1; before < address; before++)
        index += boards_of_unit(settings, cells_per_board, before);
    return index;
}

int boards_count(const struct settings *settings, int cells_per_board)
{
    return board_of_cell(settings, cells_per_board, settings->units.count + 1, 1);
}

struct board board_at(const struct settings *settings, int cells_per_board, int index)
{
    for (int address = 1; address <= settings->units.count; address++) {
        int first_cell = index * cells_per_board;
        int left = per_unit_value(&settings->units.cells, address) - first_cell;

        if (left > 0)
            return (struct board){address, index, first_cell,
                                  left < cells_per_board ? left : cells_per_board};
        index -= boards_of_unit(settings, cells_per_board, address);
    }
    return (struct board){0};
}
