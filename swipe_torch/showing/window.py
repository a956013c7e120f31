"""The viewer in a native window."""

import signal

from PySide6.QtCore import QUrl
from PySide6.QtWebEngineCore import QWebEngineFullScreenRequest, QWebEngineSettings
from PySide6.QtWebEngineWidgets import QWebEngineView
from PySide6.QtWidgets import QApplication


def run_window(address: str, title: str) -> None:
    application = QApplication(["swipe-mosaic"])
    view = QWebEngineView()

    def toggle_fullscreen(request: QWebEngineFullScreenRequest) -> None:
        request.accept()
        (view.showFullScreen if request.toggleOn() else view.showNormal)()

    view.settings().setAttribute(QWebEngineSettings.WebAttribute.FullScreenSupportEnabled, True)
    view.page().fullScreenRequested.connect(toggle_fullscreen)
    view.setWindowTitle(title)
    view.resize(1200, 760)
    view.load(QUrl(address))
    view.show()
    # Python's own handler never gets a turn while Qt runs.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_DFL)
    application.exec()
