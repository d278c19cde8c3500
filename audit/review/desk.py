"""The latest run, with what the pages work out from it once."""

import gc
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from undercount.audit.blind.drawing import sampling_frame
from undercount.audit.blind.sample import read_samples
from undercount.audit.casebook import Casebook
from undercount.audit.decisions.log import LOG_FILE, Log, read_log
from undercount.audit.review.holds import Holds
from undercount.audit.review.queue import Doubt, rank_doubts
from undercount.audit.review.search import NameIndex, Results, find_by_id, gather
from undercount.audit.review.worklist import Panel, Worklist
from undercount.store.layout import StoredRun, open_run

SECONDS_BETWEEN_LOOKS = 10


class Desk:
    """The slow parts are prepared in the background, so that the first page does not wait for them."""

    def __init__(self, run: StoredRun) -> None:
        self.casebook = Casebook(run)
        background = ThreadPoolExecutor(1, thread_name_prefix="review")
        self._doubts = background.submit(rank_doubts, self.casebook)
        self._names = background.submit(NameIndex, self.casebook)
        background.submit(lambda: self.casebook.explainer)
        background.submit(self.casebook.index_hashes)
        self.frame = background.submit(sampling_frame, self.casebook)
        background.shutdown(wait=False)
        self.queue_holds, self.blind_holds = Holds(), Holds()
        self._lock = threading.RLock()
        self._earlier: Casebook | None = None
        self._panel: Panel | None = None
        self._worklist: tuple[Panel, Worklist] | None = None

    def panel(self, log: Log) -> Panel:
        with self._lock:
            if self._panel is None or self._panel.binding.log.head != log.head:
                self._panel = Panel(self.casebook.binding(log), self.casebook.run.study.review.second_opinion)
            return self._panel

    def worklist(self, log: Log) -> Worklist:
        doubts = self.doubts
        with self._lock:
            panel = self.panel(log)
            if self._worklist is None or self._worklist[0] is not panel:
                self._worklist = panel, Worklist(self.casebook, doubts, panel)
            return self._worklist[1]

    def casebook_of(self, out_dir: Path, run_id: str) -> Casebook:
        """A blind audit judges the run that it was drawn from, though later ones be published meanwhile."""
        if run_id == self.casebook.run.id:
            return self.casebook
        run, earlier = open_run(out_dir, run_id), self._earlier
        run.require_whole()
        if earlier is None or earlier.run.id != run_id:
            earlier = self._earlier = Casebook(run)
            earlier.index_hashes()
        return earlier

    def release(self, reviewer: str) -> None:
        self.queue_holds.release(reviewer)
        self.blind_holds.release(reviewer)

    @property
    def doubts(self) -> list[Doubt]:
        return self._doubts.result()

    def search(self, text: str) -> Results:
        return gather(self.casebook, find_by_id(self.casebook, text) or self._names.result().find(text))


class Office:
    """Moves on to a new run as soon as one is published."""

    def __init__(self, out_dir: Path) -> None:
        self.out_dir = out_dir
        self._lock = threading.Lock()
        self._desk = Desk(open_run(out_dir))
        self._log: tuple[object, Log] = (None, Log())

    def desk(self) -> Desk:
        with self._lock:
            run = open_run(self.out_dir)
            if run.id != self._desk.casebook.run.id:
                self._desk = Desk(run)
            return self._desk

    def keep_ready(self) -> NoReturn:
        """Prepares each night's run as it is published, so that the morning's first page is quick."""
        prepared = None
        while True:
            with suppress(Exception):  # the next page meets the same fault, and says what it is
                desk, log = self.desk(), self.log()
                desk.worklist(log)
                for sample in read_samples(self.out_dir)[-1:]:
                    if len(sample.answers(log)) < len(sample.questions):
                        desk.casebook_of(self.out_dir, sample.run).binding(log)
                if prepared != desk.casebook.run.id:
                    desk.frame.result()  # the last that is prepared
                    prepared = desk.casebook.run.id
                    _rest_from_collection()
            time.sleep(SECONDS_BETWEEN_LOOKS)

    def log(self) -> Log:
        """Checking a long log takes longer than making a page, so it is read again only when it changes."""
        path = self.out_dir / LOG_FILE
        stamp = (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else ()
        seen, log = self._log
        if stamp != seen:
            log = read_log(self.out_dir)
            self._log = (stamp, log)
        return log


def _rest_from_collection() -> None:
    """Searching a run's lasting objects for garbage would hold up a page now and then, for half a second."""
    gc.unfreeze()  # those of the run before
    gc.collect()
    gc.freeze()
