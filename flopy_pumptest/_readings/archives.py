"""Zip archives, opened only if they unpack to a sane size."""

import io
import zipfile
import zlib

from .._core.errors import InputError

MAX_UNPACKED_BYTES = 300 * 2**20
MAX_MEMBERS = 10_000


def is_zip(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


class Unpacker:
    """Counts what is unpacked from one file, nested archives included."""

    def __init__(self, source: str) -> None:
        self._source, self._bytes, self._members = source, 0, 0

    def members(self, raw: bytes) -> dict[str, bytes]:
        try:
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                entries = archive.infolist()
                self._bytes += sum(entry.file_size for entry in entries)
                self._members += len(entries)
                if self._bytes > MAX_UNPACKED_BYTES or self._members > MAX_MEMBERS:
                    limits = f"{MAX_UNPACKED_BYTES // 2**20} MiB or {MAX_MEMBERS} files"
                    raise InputError(f"unpacks to more than {limits}; export less, or as CSV", source=self._source)
                # Asking for the stated size stops a member that lies about it.
                return {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError) as error:
            raise InputError(f"this archive is damaged ({error}); get a fresh copy", source=self._source) from None
