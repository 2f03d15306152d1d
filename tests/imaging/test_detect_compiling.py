"""The compiled loops' cache, and the helper that fills it on a first run."""

import importlib
import sys

from imaging.detect import exposure, first_run, outlines, prepare_detector, rim, selection
from tests.imaging.pictures import ellipse, expose, lobed, shadow


def test_the_helper_compiles_exactly_what_the_detector_calls():
    prepare_detector([expose(shadow((200, 200), [lobed(100, 100, 90, 3, 0.1)]))])
    prepare_detector([expose(shadow((200, 200), [ellipse(100, 100, 30)], move=(0, 8)))])
    first_run.compile_later_loops()
    loops = (outlines.keep_whole, rim.measure, selection.drop_inner_detail, exposure.fit_models)
    assert [len(loop.signatures) for loop in loops] == [1] * 4


def test_an_edit_to_a_called_loop_is_not_hidden_by_the_cache(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    head = "from imaging.detect.compiled import kernel, part\n"
    (tmp_path / "outer_loop.py").write_text(
        f"{head}from inner_loop import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for answer in (1, 2):
        (tmp_path / "inner_loop.py").write_text(f"{head}@part\ndef inner():\n    return {answer}\n")
        importlib.invalidate_caches()
        try:
            assert importlib.import_module("outer_loop").outer() == answer
        finally:
            del sys.modules["outer_loop"], sys.modules["inner_loop"]
