"""examples/chat.grc, compiled and used."""

import importlib
import sys

from helpers import ROOT, shell, wait_until


def test_what_is_typed_in_one_window_shows_as_plain_text_in_the_other(monkeypatch, tmp_path):
    shell(f"'{sys.executable}' \"$(command -v grcc)\" -o . '{ROOT}/examples/chat.grc'")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.syspath_prepend(tmp_path)
    from PyQt5 import Qt

    application = Qt.QApplication.instance() or Qt.QApplication([])
    module = importlib.import_module("chat")
    graph = module.chat()
    module.snippets_main_after_init(graph)
    assert graph.minimumSizeHint().width() <= graph.width() <= 1366
    assert graph.minimumSizeHint().height() <= graph.height() <= 768
    lines = {graph.window_1: "<b>73</b> de Jürgen", graph.window_2: "hello"}

    def both_have_heard():
        application.processEvents()
        return all(
            f"peer: {line}" in window.transcript.toPlainText()
            for window, line in zip(lines, reversed(lines.values()), strict=True)
        )

    graph.start()
    try:
        for window, line in lines.items():
            window.entry.setText(line)
            window.entry.returnPressed.emit()
        wait_until(both_have_heard)
    finally:
        graph.stop()
        graph.wait()
