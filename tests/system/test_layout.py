"""Holds the sources to the order of their layers and folders."""

import re

import pytest

from harness import ROOT

# Each may include itself and those before it. "" stands for the files at the top of the core.
CORE_FOLDERS = [
    "base", "settings", "readings", "soc", "faults", "contactors", "limits", "outputs", "",
]
SHARED_LAYERS = ["core", "proto", "controller", "io", "host"]
MOST_SOURCES = 22


def code_in(root, layer="*"):
    """Yields the path, the path below src/ or include/bmsd/, and the text of each file of C."""
    for top in root / "src", root / "include/bmsd":
        for path in sorted(top.glob(f"{layer}/**/*")):
            if path.suffix in (".c", ".h", ".def"):
                yield path.relative_to(root), path.relative_to(top).parts, path.read_text()


def includes_in(text):
    return [tuple(name.split("/")) for name in re.findall(r'#\s*include ["<]bmsd/([^">]+)', text)]


def core_rank(parts):
    return CORE_FOLDERS.index(parts[1] if len(parts) > 2 else "")


def layer_rank(layer):
    """The programs come last, and share a rank: none may include another."""
    return SHARED_LAYERS.index(layer) if layer in SHARED_LAYERS else len(SHARED_LAYERS)


def wrong_includes_in_core(root):
    return [
        f"{path} includes {'/'.join(included)}"
        for path, parts, text in code_in(root, "core")
        for included in includes_in(text)
        if included[0] == "core" and core_rank(included) > core_rank(parts)
    ]


def wrong_includes_between_layers(root):
    return [
        f"{path} includes {'/'.join(included)}"
        for path, parts, text in code_in(root)
        for included in includes_in(text)
        if included[0] not in (parts[0], "version.h")
        and layer_rank(included[0]) >= layer_rank(parts[0])
        and (parts[0], included[0]) != ("sim", "ctl")  # a scenario can run bmsctl's commands
    ]


def crowded_folders(root):
    folders = sorted({path.parent for path in root.glob("src/**/*.c")})
    return [
        str(folder.relative_to(root))
        for folder in folders
        if len(list(folder.glob("*.c"))) > MOST_SOURCES
    ]


def protocols_named_in_core(root):
    return [
        str(path)
        for path, parts, text in code_in(root, "core")
        if parts[1] != "settings" and re.search(r"units\.protocol|UNIT_PROTOCOL_", text)
    ]


CHECKS = [
    wrong_includes_in_core, wrong_includes_between_layers, crowded_folders, protocols_named_in_core,
]


@pytest.mark.parametrize("check", CHECKS)
def test_the_sources_have_no(check):
    assert len(list(code_in(ROOT, "core"))) > 50
    assert check(ROOT) == []


def test_each_check_finds_what_is_wrong_in_a_small_tree(tmp_path):
    files = {
        "src/core/faults/good.c": '#include "bmsd/core/soc/soc.h"',
        "src/core/good.c": '#include "bmsd/core/outputs/panel.h"',
        "src/core/settings/good.c": "UNIT_PROTOCOL_REC",
        "src/sim/good.c": '#include "bmsd/host/api/status.h"\n#include "bmsd/version.h"',
        "src/core/readings/up.c": '#include "bmsd/core/soc/soc.h"',
        "include/bmsd/core/limits/up.h": '#include "bmsd/core/core.h"',
        "src/controller/up.c": '#include "bmsd/io/log.h"',
        "src/ctl/across.c": '#include "bmsd/daemon/daemon.h"',
        "src/core/limits/make.c": "settings->units.protocol",
        "src/core/make.c": "UNIT_PROTOCOL_REC",
        **{f"src/io/{number}.c": "" for number in range(22)},
        **{f"src/bridge/http/{number}.c": "" for number in range(23)},
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    assert wrong_includes_in_core(tmp_path) == [
        "src/core/readings/up.c includes core/soc/soc.h",
        "include/bmsd/core/limits/up.h includes core/core.h",
    ]
    assert wrong_includes_between_layers(tmp_path) == [
        "src/controller/up.c includes io/log.h",
        "src/ctl/across.c includes daemon/daemon.h",
    ]
    assert crowded_folders(tmp_path) == ["src/bridge/http"]
    assert protocols_named_in_core(tmp_path) == ["src/core/limits/make.c", "src/core/make.c"]
