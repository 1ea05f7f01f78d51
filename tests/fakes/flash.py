"""A Pico's file system, as littlefs keeps it: a file changes as it is closed, and all at once."""

import errno
from io import BytesIO, StringIO
import math
import os
from types import SimpleNamespace


def _error(number):
    return OSError(number, errno.errorcode[number])


class _Writer(BytesIO):
    def __init__(self, commit):
        super().__init__()
        self._commit = commit

    def __exit__(self, *_):
        self._commit(self.getvalue())


class Flash:
    def __init__(self):
        self.files, self.folders = {}, set()
        self.capacity, self.mounted = 848_000, True
        # The path of each change so far. The power fails just before the one of this number.
        self.changes, self.cut_at = [], math.inf
        self.garble = lambda data: data

    def view(self, power):  # noqa: C901
        """Return `open` and `os` for one run of the firmware, which `power(cut)` may end."""

        def change(path):
            cut = len(self.changes) >= self.cut_at
            if cut:
                self.cut_at = math.inf
            power(cut)
            if not self.mounted:
                raise _error(errno.ENODEV)
            if (folder := path.rpartition("/")[0]) and folder not in self.folders:
                raise _error(errno.ENOENT)
            self.changes.append(path)

        def open_file(path, mode="r"):
            if "r" in mode:
                if path not in self.files:
                    raise _error(errno.ENOENT)
                data = self.files[path]
                return BytesIO(data) if "b" in mode else StringIO(data.decode())
            if path not in self.files:
                change(path)
                self.files[path] = b""

            def commit(data):
                if sum(map(len, self.files.values())) + len(data) > self.capacity:
                    raise _error(errno.ENOSPC)
                change(path)
                self.files[path] = self.files[path] * ("a" in mode) + self.garble(data)

            return _Writer(commit)

        def changing(action):
            def act(*paths):
                if action != self.folders.add:
                    self._stat(paths[0])
                change(paths[-1])
                action(*paths)

            return act

        return open_file, SimpleNamespace(
            stat=self._stat,
            statvfs=lambda _: (4096, 4096, self.capacity // 4096 * self.mounted),
            listdir=self._list,
            mkdir=changing(self.folders.add),
            rmdir=changing(self._remove_folder),
            remove=changing(self.files.pop),
            rename=changing(self._rename),
            # The worst that an unvetted generator can do.
            urandom=bytes,
        )

    def put(self, path, data):
        self.files[path] = data
        while path := os.path.dirname(path):  # noqa: PTH120
            self.folders.add(path)

    def _stat(self, path):
        if path not in self.files and path not in self.folders:
            raise _error(errno.ENOENT)
        return (0x8000 if path in self.files else 0x4000,)

    def _list(self, folder):
        self._stat(folder)
        parts = (path.rpartition("/") for path in (*self.files, *self.folders))
        return sorted(name for parent, _, name in parts if parent == folder)

    def _remove_folder(self, folder):
        if self._list(folder):
            raise _error(errno.ENOTEMPTY)
        self.folders.remove(folder)

    def _rename(self, old, new):
        if new in self.folders:
            self._remove_folder(new)

        def moved(path):
            return new + path[len(old) :] if f"{path}/".startswith(f"{old}/") else path

        files = {moved(path): data for path, data in self.files.items() if path != new}
        folders = set(map(moved, self.folders))
        self.files.clear()
        self.files.update(files)
        self.folders.clear()
        self.folders.update(folders)
