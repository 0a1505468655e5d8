"""FloPy as the reader of MODFLOW-2005's files, and of binary heads."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

from .._core.errors import InputError, PumpTestError


@contextlib.contextmanager
def reading_with_flopy(source: str) -> Iterator[Any]:
    """FloPy, silent, with its many kinds of failure as one error."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import flopy

            yield flopy
    except PumpTestError:
        raise
    except Exception as error:
        said = " ".join(str(error).split())[:400]
        raise InputError(f"FloPy cannot read this model ({said}); check that MODFLOW runs it", source=source) from None
