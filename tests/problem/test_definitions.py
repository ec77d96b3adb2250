"""Definitions are compiled when they are first needed, which may be in any thread."""

import time
from concurrent.futures import ThreadPoolExecutor

from hopspy import real
from hopspy.expressions import names
from hopspy.expressions.vocabulary import Vocabulary


def test_a_definition_that_another_thread_compiles_is_no_circle(monkeypatch):
    def slowly(text, compiler, compiled=names.compiled):
        time.sleep(0.05)
        return compiled(text, compiler)

    monkeypatch.setattr(names, "compiled", slowly)
    compiler = names.GoalCompiler([real("x", 1)], [], Vocabulary(definitions={"twice": "2 * x"}))
    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(compiler.defined, ["twice"] * 4)
    assert all(each is first for each in others)
